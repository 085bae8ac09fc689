#include <string.h>

#include "bw_summary_state.h"

size_t bw_summary_size(void) { return BW_ALIGN(sizeof(bw_summary)); }

bw_summary *bw_summary_init(void *memory, int16_t threshold, uint32_t *rr_counts) {
    bw_summary *s = memset(memory, 0, sizeof *s);
    s->threshold = threshold;
    s->rr_counts = rr_counts;
    return s;
}

static void add_verdict(bw_summary *s, const bw_event *e) {
    const uint64_t ticks = BW_MIN(e->tick - s->verdict_tick, BW_RATE_HZ);
    s->verdict_tick = e->tick;
    if (e->verdict != BW_NO_INFARCT_PATTERN && e->verdict != BW_INFARCT_PATTERN) {
        /* A later release may send a reason that this one lacks. */
        const unsigned reason = e->reason && e->reason < BW_REASONS ? e->reason : BW_REASON_MODEL;
        s->reason_seconds[reason]++;
        s->reason_leads[reason] |= e->leads;
        return;
    }
    s->readable_ticks += ticks;
    if (e->verdict == BW_INFARCT_PATTERN) s->infarct_ticks += ticks;
    for (unsigned i = 0; i < BW_MAX_OUTPUTS; i++) s->of_verdicts.sums[i] += e->scores[i];
    s->of_verdicts.weight++;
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

void bw_summary_decide(const bw_summary *s, bw_event *e) {
    /* In hours of noise a few beats will match by chance. So the readable part has to be a tenth
     * as long as the noisy part, or a minute. */
    const int64_t readable_s = s->of_verdicts.weight;
    if (!readable_s || readable_s < BW_MIN(60, s->reason_seconds[BW_REASON_NOISE] / 10)) {
        e->verdict = BW_UNREADABLE;
        e->reason = (uint8_t)main_reason(s);
        e->leads = s->reason_leads[e->reason];
        return;
    }
    const bw_mean_scores *mean = s->of_beats.weight ? &s->of_beats : &s->of_verdicts;
    for (unsigned i = 0; i < BW_MAX_OUTPUTS; i++) {
        e->scores[i] = (int16_t)(mean->sums[i] / mean->weight);
    }
    e->verdict = e->scores[0] >= s->threshold ? BW_INFARCT_PATTERN : BW_NO_INFARCT_PATTERN;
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
    BW_SET(e, readable_ticks, (int64_t)s->readable_ticks);
    BW_SET(e, infarct_pattern_ticks, (int64_t)s->infarct_ticks);
    BW_SET(e, gaps, (int32_t)s->gaps);
    BW_SET(e, gap_ticks, (int64_t)(s->gap_ticks + (s->gap_is_open ? e->tick - s->gap_start : 0)));
}
