#include <string.h>

#include "bw_headline.h"
#include "bw_summary_state.h"

/* No more than one rolling verdict covers. It is one reading, and not a series of them. */
#define ONE_READING_TICKS (10 * BW_RATE_HZ)
/* What lasts this long is never outweighed by the rest. */
#define LASTING_S 60

size_t bw_summary_size(void) { return BW_ALIGN(sizeof(bw_summary)); }

bw_summary *bw_summary_init(void *memory, int16_t threshold, uint32_t *rr_counts) {
    bw_summary *s = memset(memory, 0, sizeof *s);
    s->threshold = threshold;
    s->rr_counts = rr_counts;
    return s;
}

static int count_bits(unsigned bits) { return bits ? 1 + count_bits(bits & (bits - 1)) : 0; }

/* A model of more leads is better, and the main one is best. */
static int rank(unsigned fallback_leads) {
    return fallback_leads ? count_bits(fallback_leads) : BW_SLOTS + 1;
}

static void add_to_side(const bw_summary *s, bw_side *side, const bw_event *e, uint64_t ticks) {
    side->ticks += ticks;
    if (!BW_HAS(e, strength) || e->found.strength == BW_STRENGTH_CLEAR) side->clear_ticks += ticks;
    if (!side->mean.weight || rank(s->fallback_leads) > rank(side->fallback_leads)) {
        memset(&side->mean, 0, sizeof side->mean);
        side->fallback_leads = s->fallback_leads;
        side->threshold = s->threshold;
    }
    if (s->fallback_leads != side->fallback_leads) return;
    for (unsigned i = 0; i < BW_MAX_OUTPUTS; i++) side->mean.sums[i] += e->scores[i];
    side->mean.weight++;
}

static void add_verdict(bw_summary *s, const bw_event *e) {
    const uint64_t ticks = BW_MIN(e->tick - s->verdict_tick, BW_RATE_HZ);
    s->verdict_tick = e->tick;
    s->fallback_leads = BW_HAS(e, fallback_leads) ? e->found.fallback_leads : 0;
    if (e->verdict == BW_INFARCT_PATTERN || e->verdict == BW_NO_INFARCT_PATTERN) {
        add_to_side(s, e->verdict == BW_INFARCT_PATTERN ? &s->infarct : &s->no_infarct, e, ticks);
        s->setup_reason = BW_REASON_NONE;
        return;
    }
    /* A later release may send a reason that this one lacks. */
    const unsigned reason = e->reason && e->reason < BW_REASONS ? e->reason : BW_REASON_MODEL;
    s->reason_seconds[reason]++;
    s->reason_leads[reason] |= e->leads;
    if (BW_IS_SETUP_FAULT(reason)) s->setup_reason = (uint8_t)reason;
}

void bw_summary_add(bw_summary *s, const bw_event *e) {
    if (e->kind == BW_EVENT_BEAT) {
        s->beats++;
        s->classified_beats += !e->reason;
        s->noisy_beats += e->reason == BW_REASON_NOISE;
        if (s->rr_counts && e->rr_ticks) s->rr_counts[e->rr_ticks]++;
    } else if (e->kind == BW_EVENT_VERDICT) {
        add_verdict(s, e);
    } else if (e->kind == BW_EVENT_GAP || e->kind == BW_EVENT_RESUME) {
        s->gaps += e->kind == BW_EVENT_GAP;
        s->gap_ticks += e->gap_ticks;
        s->gap_is_open = e->kind == BW_EVENT_GAP && !e->gap_ticks;
        s->gap_start = e->tick;
    }
}

/* The commonest reason, but one that names a fault before one that only reports a lack. */
static bw_reason main_reason(const bw_summary *s) {
    unsigned best =
        s->reason_seconds[BW_REASON_FEW_BEATS] ? BW_REASON_FEW_BEATS : BW_REASON_TOO_SHORT;
    uint32_t most = 0;
    for (unsigned reason = BW_REASON_FLAT; reason < BW_REASONS; reason++) {
        if (s->reason_seconds[reason] <= most) continue;
        most = s->reason_seconds[reason];
        best = reason;
    }
    return (bw_reason)best;
}

static uint64_t readable_ticks(const bw_summary *s) {
    return s->infarct.ticks + s->no_infarct.ticks;
}

static int is_readable(const bw_summary *s) {
    const uint64_t readable_s = (readable_ticks(s) + BW_RATE_HZ - 1) / BW_RATE_HZ;
    /* In hours of noise a few beats will match by chance, and a set-up fault can take a few
     * seconds to show. */
    return readable_s >= LASTING_S || (readable_s && !s->setup_reason &&
                                       readable_s >= s->reason_seconds[BW_REASON_NOISE] / 10);
}

static void give_scores(const bw_mean_scores *mean, unsigned fallback_leads, bw_event *e) {
    for (unsigned i = 0; i < BW_MAX_OUTPUTS; i++) {
        e->scores[i] = (int16_t)(mean->sums[i] / mean->weight);
    }
    if (fallback_leads) BW_SET(e, fallback_leads, (uint16_t)fallback_leads);
}

static int prevails(uint64_t ticks, uint64_t among) {
    return ticks && (ticks >= LASTING_S * BW_RATE_HZ || 2 * ticks >= among);
}

static int is_one_reading(const bw_summary *s) {
    return readable_ticks(s) <= ONE_READING_TICKS && s->of_beats.weight;
}

void bw_summary_decide(const bw_summary *s, bw_event *e) {
    if (!is_readable(s)) {
        e->verdict = BW_UNREADABLE;
        e->reason = s->setup_reason ? s->setup_reason : (uint8_t)main_reason(s);
        e->leads = s->reason_leads[e->reason];
    } else if (is_one_reading(s)) {
        give_scores(&s->of_beats, s->fallback_leads, e);
        e->verdict = e->scores[0] >= s->threshold ? BW_INFARCT_PATTERN : BW_NO_INFARCT_PATTERN;
        BW_SET(e, strength, (uint8_t)bw_strength_of(e, s->threshold, s->clear_score));
    } else {
        const int infarct = prevails(s->infarct.ticks, readable_ticks(s));
        const bw_side *side = infarct ? &s->infarct : &s->no_infarct;
        give_scores(&side->mean, side->fallback_leads, e);
        e->verdict = infarct ? BW_INFARCT_PATTERN : BW_NO_INFARCT_PATTERN;
        /* A standing verdict may have been held just across the threshold. */
        const int32_t over = e->scores[0] - side->threshold;
        if (infarct ? over < 0 && over >= -BW_HYSTERESIS : over >= 0) {
            e->scores[0] = (int16_t)(side->threshold - !infarct);
        }
        const int clear = infarct ? prevails(side->clear_ticks, side->ticks)
                                  : 2 * side->clear_ticks >= readable_ticks(s);
        BW_SET(e, strength, clear ? BW_STRENGTH_CLEAR : BW_STRENGTH_BORDERLINE);
    }
}

/* The sum of the two middle RR intervals; 0 if there is none. */
static uint32_t middle_intervals(const uint32_t *counts) {
    uint64_t all = 0, passed = 0;
    uint32_t lower = 0;
    for (uint32_t ticks = 1; ticks < BW_RR_COUNTS; ticks++) all += counts[ticks];
    for (uint32_t ticks = 1; all; ticks++) {
        passed += counts[ticks];
        if (!lower && passed > (all - 1) / 2) lower = ticks;
        if (passed > all / 2) return lower + ticks;
    }
    return 0;
}

void bw_summary_total(const bw_summary *s, bw_event *e) {
    const int mostly_noise = e->reason && s->noisy_beats > s->beats / 2;
    const uint32_t two_rr = s->rr_counts && !mostly_noise ? middle_intervals(s->rr_counts) : 0;
    if (two_rr) {
        const uint32_t scale = 10 * 2 * 60 * BW_RATE_HZ, tenths = scale / two_rr;
        /* A half rounds to the even side, as it does in the rolling heart rate. */
        BW_SET(e, heart_rate_tenths,
               (int32_t)(tenths + (2 * (scale % two_rr) + tenths % 2 > two_rr)));
    }
    BW_SET(e, beats, (int32_t)s->beats);
    BW_SET(e, classified_beats, (int32_t)s->classified_beats);
    const uint64_t readable = e->verdict == BW_UNREADABLE ? 0 : readable_ticks(s);
    uint64_t infarct = BW_MIN(s->infarct.ticks, readable);
    if (readable <= ONE_READING_TICKS) infarct = e->verdict == BW_INFARCT_PATTERN ? readable : 0;
    BW_SET(e, readable_ticks, (int64_t)readable);
    BW_SET(e, infarct_pattern_ticks, (int64_t)infarct);
    BW_SET(e, gaps, (int32_t)s->gaps);
    BW_SET(e, gap_ticks, (int64_t)(s->gap_ticks + (s->gap_is_open ? e->tick - s->gap_start : 0)));
}
