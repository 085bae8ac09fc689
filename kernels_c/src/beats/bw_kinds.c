#include "bw_kinds.h"

#include <string.h>

#include "bw_weights.h"
#include "bw_scores.h"

#define SPAN(from_ms, to_ms, lag) ((bw_span){BW_FAMILY_AT_MS(from_ms), BW_FAMILY_AT_MS(to_ms), lag})
#define HABIT_BEATS 16
#define NOISE_BEATS 4
#define LEANING_BEATS 8
#define FIRST_DISTANCE (-4 * BW_OCTAVE)

static const int16_t VENTRICULAR[BW_KIND_FEATURES] = BW_VENTRICULAR_WEIGHTS;
static const int16_t SUPRAVENTRICULAR[BW_KIND_FEATURES] = BW_SUPRAVENTRICULAR_WEIGHTS;

/* Each row gives the features of shape, and two more. */
enum { SHAPE_FEATURES = BW_KIND_EARLY, P_LIKENESS = SHAPE_FEATURES, P_HEIGHT, ROW_FEATURES };

void bw_kinds_init(bw_kinds *k, int16_t *memory, unsigned rows) {
    memset(k, 0, sizeof *k);
    bw_families_init(&k->families, memory, rows);
    for (unsigned r = 0; r < BW_FAMILY_ROWS; r++) k->habits[r].distance_q4 = 16 * FIRST_DISTANCE;
}

/* The quick slopes before and after the QRS, against those within it. */
static int32_t noise_level(const int16_t *x) {
    bw_products around = bw_products_of(x, x, SPAN(-256, -120, 1));
    bw_products_add(&around, x, x, SPAN(160, 320, 1));
    return (bw_level(around.a) - bw_level(bw_products_of(x, x, BW_FAMILY_QRS).a)) / 2;
}

/* The P wave's height is that of the bends that this beat shares with the normal one: noise and
 * fibrillation are not in step with the QRS, and the tail of a T wave hardly bends. */
static int32_t p_height(const int16_t *x, const int16_t *normal, bw_products qrs) {
    int64_t shared = 0;
    for (int i = BW_FAMILY_AT_MS(-200); i < BW_FAMILY_AT_MS(-104); i++) {
        shared += (int64_t)(2 * x[i] - x[i - 4] - x[i + 4]) *
                  (2 * normal[i] - normal[i - 4] - normal[i + 4]);
    }
    return (bw_level(shared > 0 ? shared : 0) - bw_level(qrs.b)) / 2;
}

/* With `among`, the beat joins the habit. */
static void describe_row(const int16_t *x, const int16_t *normal, bw_row_habit *habit,
                         int32_t among, int32_t *f) {
    const bw_products qrs = bw_products_of(x, normal, BW_FAMILY_QRS);
    const bw_products t_wave = bw_products_of(x, normal, SPAN(96, 320, 8));
    const int32_t distance = bw_distance_level(bw_products_of(x, normal, SPAN(-128, 240, 6)));
    const int32_t p_wave = bw_likeness(bw_products_of(x, normal, SPAN(-256, -96, 4)));
    const int32_t usual_p_wave = bw_max32(habit->p_wave_q4 / 16, 0);
    const int32_t within = bw_residue_level(bw_products_of(x, normal, SPAN(-96, 112, 3)));
    const int32_t ahead = bw_residue_level(bw_products_of(x, normal, SPAN(-256, -120, 3)));

    f[BW_KIND_SURPRISE] = bw_clamp32(distance - habit->distance_q4 / 16, 0, 4 * BW_OCTAVE);
    f[BW_KIND_WAVE] =
        bw_max32(bw_distance_level(bw_products_of(x, normal, SPAN(-80, 320, 0))), -4 * BW_OCTAVE);
    f[BW_KIND_QRS_SHAPE] = bw_shape_distance_level(qrs);
    f[BW_KIND_QRS_ALONE] = bw_clamp32((within - ahead) / 2, 0, 3 * BW_OCTAVE);
    f[BW_KIND_BLUNTNESS] = bw_qrs_bluntness(x);
    f[BW_KIND_SPREAD] = bw_clamp32(bw_qrs_spread(x) - bw_qrs_spread(normal), -BW_OCTAVE, BW_OCTAVE);
    f[BW_KIND_T_WAVE] = bw_clamp32((bw_level(t_wave.a) - bw_level(t_wave.b)) / 2, 0, 2 * BW_OCTAVE);
    f[BW_KIND_P_LOST] = bw_clamp32(usual_p_wave - p_wave, 0, 100) * usual_p_wave / 100;
    f[BW_KIND_NOISE] = bw_clamp32(noise_level(x), -3 * BW_OCTAVE, 0);
    f[P_LIKENESS] = p_wave;
    f[P_HEIGHT] = bw_max32(p_height(x, normal, qrs), -6 * BW_OCTAVE);
    if (among) {
        bw_follow(&habit->distance_q4, distance, among + 1);
        bw_follow(&habit->p_wave_q4, p_wave, among);
    }
}

/* A row counts for more, the further its beats stand out of the noise. */
static void share_rows(bw_kinds *k, bw_row *beat) {
    int32_t weights[BW_FAMILY_ROWS], total = 0, passed = 0, given = 0;
    for (unsigned r = 0; r < k->families.rows; r++) {
        const int32_t noise = bw_clamp32(noise_level(beat[r] + BW_MAX_SHIFT), -4 * BW_OCTAVE, 0);
        bw_follow(&k->habits[r].noise_q4, noise, bw_min32(k->families.beats + 1, NOISE_BEATS));
        const int32_t clarity = bw_max32(-k->habits[r].noise_q4 / 16 - BW_OCTAVE, 8) / 8;
        total += weights[r] = k->valid_rows >> r & 1 ? clarity * clarity : 0;
    }
    for (unsigned r = 0; r < k->families.rows; r++) {
        passed += weights[r];
        k->families.shares[r] = (uint8_t)(BW_WHOLE_SHARE * passed / bw_max32(total, 1) - given);
        given += k->families.shares[r];
    }
}

static void describe_shape(bw_kinds *k, bw_row *beat, bw_membership m, bw_sorting *s) {
    const int typical = !s->stranger && s->kin > 1;
    int32_t sums[ROW_FEATURES] = {0};
    if (typical && k->habit_beats < HABIT_BEATS) k->habit_beats++;
    for (unsigned r = 0; r < k->families.rows; r++) {
        const int16_t *normal = bw_families_mean(&k->families, k->families.normal, r);
        int32_t f[ROW_FEATURES];
        describe_row(beat[r] + m.normal_start, normal, &k->habits[r], typical ? k->habit_beats : 0,
                     f);
        for (unsigned i = 0; i < ROW_FEATURES; i++) sums[i] += k->families.shares[r] * f[i];
    }
    for (unsigned i = 0; i < SHAPE_FEATURES; i++)
        s->features[i] = (int16_t)(sums[i] / BW_WHOLE_SHARE);
    s->p_likeness = (int8_t)(sums[P_LIKENESS] / BW_WHOLE_SHARE);
    s->p_height = (int16_t)(sums[P_HEIGHT] / BW_WHOLE_SHARE);
}

static void describe_timing(const bw_kinds *k, bw_timing t, bw_membership m, bw_sorting *s) {
    const bw_pace *p = &k->pace;
    const int32_t family_early = s->stranger ? k->families.all[m.family].early_q4 / 16 : 0;
    int16_t *f = s->features;
    f[BW_KIND_EARLY] = (int16_t)bw_clamp32(256 * t.early / (p->jitter_q4 + 32), -BW_OCTAVE, 0);
    f[BW_KIND_PAUSE] = (int16_t)bw_clamp32(t.after - p->usual_q4 / 16, -8, 16);
    f[BW_KIND_FAMILY_EARLY] = (int16_t)bw_clamp32(family_early, -16, 0);
    f[BW_KIND_NOVELTY] = k->novelty_q4 / 16;
    f[BW_KIND_AHEAD] = (int16_t)bw_clamp32(t.before - p->sinus_q4 / 16, -24, 0);
    f[BW_KIND_JITTER] = p->jitter_q4 / 4;
    f[BW_KIND_ONE] = BW_OCTAVE;
}

/* Beats of one shape have one origin, so a stranger's score leans towards its family's. */
static int32_t ventricular_score(bw_kinds *k, unsigned family, const bw_sorting *s) {
    const int32_t own = bw_weigh(VENTRICULAR, s->features, BW_KIND_FEATURES);
    const int32_t among = bw_min32(s->kin, LEANING_BEATS);
    const int32_t pull = (k->leanings_q4[family] / 16 - own) * (among - 1) / among;
    bw_follow(&k->leanings_q4[family], own, among);
    return s->stranger ? own + 2 * pull / 5 : own;
}

/* Only the first beat of a run is early against the one before, so it speaks for the rest. */
static bw_beat_kind choose(bw_kinds *k, unsigned family, const bw_sorting *s) {
    if (ventricular_score(k, family, s) > 0) {
        k->run_score = -BW_LOGIT;
        return BW_BEAT_VENTRICULAR;
    }
    int32_t score = bw_weigh(SUPRAVENTRICULAR, s->features, BW_KIND_FEATURES);
    if (k->pace.hasty_run) score = bw_max32(score, k->run_score);
    k->run_score = (int16_t)score;
    return s->timing.hasty && score > 0 ? BW_BEAT_SUPRAVENTRICULAR : BW_BEAT_NORMAL;
}

bw_sorting bw_kinds_sort(bw_kinds *k, bw_row *beat, const bw_beat *found) {
    bw_families *families = &k->families;
    const unsigned rows = families->rows, valid_rows = found->valid_rows & ((1u << rows) - 1);
    /* What was learnt of a row does not outlast its electrode. */
    if (valid_rows != k->valid_rows) bw_kinds_init(k, families->means, rows);
    k->valid_rows = (uint8_t)valid_rows;
    share_rows(k, beat);
    const bw_timing timing = bw_pace_time(&k->pace, found->rr_ticks, found->next_rr_ticks);
    const unsigned was_normal = families->normal;
    const bw_membership member = bw_families_join(families, beat, timing.early);
    bw_sorting s;
    s.timing = timing;
    s.width = families->all[member.family].width;
    s.stranger = member.family != families->normal;
    s.kin = families->all[member.family].count;
    s.run = families->run;
    s.took_over = families->normal != was_normal && s.run >= BW_TAKEOVER_BEATS;
    s.likeness = member.likeness;
    describe_shape(k, beat, member, &s);
    describe_timing(k, timing, member, &s);
    s.kind = (uint8_t)choose(k, member.family, &s);

    bw_families_learn(families, beat, member);
    bw_pace_learn(&k->pace, timing, !s.stranger, member.racing);
    bw_follow(&k->novelty_q4, s.kin == 1 && families->beats > 1 ? BW_OCTAVE : 0, 8);
    return s;
}
