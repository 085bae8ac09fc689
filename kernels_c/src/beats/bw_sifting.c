#include "bw_sifting.h"

#include "bw_scores.h"

/* A "beat" this much smaller than the raw signal around it is what the filters left of a step. */
#define RESIDUE_RATIO 5
#define LEAST_CREDIT (-7)
#define TRUSTED_CREDIT 2
#define MOST_CREDIT 8
#define KNOWN_KIN 3
#define CLOSE_LIKENESS 95
#define STARTING_BEATS 7

/* The vote. Evidence is in percent of likeness. */
#define LEAST_REPEAT 58
#define FAMILY_FROM 80
#define SHARPEST 45
#define BLUNTEST 135
#define USUAL_BLUNTNESS 100
#define STEADY_BONUS 15
#define NOT_AGAINST 48
#define FOR 70
#define STRONGLY_FOR 94

void bw_sifter_init(bw_sifter *s, int16_t *store, unsigned rows) {
    bw_dominant_init(&s->dominant, store, rows);
    s->credit = 0;
    s->beats = 0;
}

int bw_sifter_trusts(const bw_sifter *s) { return s->credit >= TRUSTED_CREDIT; }

/* Electrode motion makes blunt waves that resemble each other now and then. So a beat has to repeat
 * more exactly the blunter it is and the more shapes have come of late, unless it is in step. */
static int8_t vote(const bw_sorting *beat, bw_match match) {
    if (match.repeat == BW_NO_REPEAT) return 0;
    const int32_t blunter =
        bw_clamp32(beat->features[BW_KIND_BLUNTNESS], SHARPEST, BLUNTEST) - USUAL_BLUNTNESS;
    const int32_t evidence = match.repeat + 2 * BW_MAX(beat->likeness - FAMILY_FROM, 0) -
                             blunter * 11 / 8 - beat->features[BW_KIND_NOVELTY] * 7 / 4 +
                             (beat->timing.steady ? STEADY_BONUS : 0);
    if (match.repeat < LEAST_REPEAT || evidence < NOT_AGAINST) return -1;
    return (int8_t)((evidence >= FOR) + (evidence >= STRONGLY_FOR));
}

/* A ventricular beat never speaks for a heartbeat, since noise looks much the same. It does not
 * speak against one if its shape is a known one, or if it stands among good beats. */
static bw_sifting sift_ventricular(bw_sifter *s, const bw_detection *d) {
    const bw_sorting *beat = d->sorting;
    const int vouched = s->credit > 0;
    if (beat->kin >= KNOWN_KIN &&
        (vouched || (d->shape.clean && beat->likeness >= CLOSE_LIKENESS))) {
        return (bw_sifting){0, 0, 0};
    }
    const int excused = vouched || (s->beats <= STARTING_BEATS && d->shape.plausible);
    const int credible = d->shape.clean || (beat->timing.early < 0 && excused);
    s->credit = (int8_t)(s->credit - vouched);
    return (bw_sifting){!credible, 0, credible && excused ? 0 : -1};
}

static bw_sifting sift_conducted(bw_sifter *s, int16_t *window, const bw_detection *d) {
    const bw_sorting *beat = d->sorting;
    const int usable = beat->kind == BW_BEAT_NORMAL && !d->spoilt;
    bw_dominant_align(&s->dominant, window);
    bw_match match = bw_dominant_add(&s->dominant, window, d->tick, beat->timing.hasty, usable);
    if (beat->took_over && !match.kin) {
        /* The kept beats are of a shape that is no longer the normal one. */
        bw_dominant_init(&s->dominant, s->dominant.store, s->dominant.leads);
        match = bw_dominant_add(&s->dominant, window, d->tick, beat->timing.hasty, usable);
    }
    const int explained = match.kin ? match.kin > 1 : beat->timing.hasty;
    return (bw_sifting){!(explained || d->shape.clean), usable ? match.usable : 0,
                        vote(beat, match)};
}

bw_sifting bw_sift(bw_sifter *s, int16_t *window, const bw_detection *d) {
    const int residue = d->shape.height_uv * RESIDUE_RATIO < d->raw_range_uv;
    bw_sifting found = {1, 0, -1};
    s->beats = bw_one_more(s->beats);
    if (!residue && d->sorting->kind == BW_BEAT_VENTRICULAR) {
        found = sift_ventricular(s, d);
    } else if (!residue && d->shape.plausible) {
        found = sift_conducted(s, window, d);
    }
    s->credit = (int8_t)bw_clamp32(s->credit + found.vote, LEAST_CREDIT, MOST_CREDIT);
    if (found.vote < 0 && d->doubtful) found.noise = 1;
    return found;
}
