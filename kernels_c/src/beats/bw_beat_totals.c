#include "bw_beat_totals.h"

#define LONGEST_TICKS (5 * BW_RATE_HZ / 2)
/* An interval this much longer than the one before has a missed or a blocked beat in it. */
#define MISSED_PERCENT 175
#define LEAST_CHANGES 2
#define TENTHS_A_TICK (10000 / BW_RATE_HZ)

void bw_beat_totals_add(bw_beat_totals *t, const bw_event *beat, int trusted) {
    const int known = BW_HAS(beat, beat_kind);
    t->supraventricular += known && beat->found.beat_kind == BW_BEAT_SUPRAVENTRICULAR;
    t->ventricular += known && beat->found.beat_kind == BW_BEAT_VENTRICULAR;
    const unsigned before = t->normal_run;
    const uint32_t rr = beat->rr_ticks, last = t->last_ticks;
    t->normal_run = known && beat->found.beat_kind == BW_BEAT_NORMAL;
    if (!before || !t->normal_run || !rr || !trusted) return;
    t->last_ticks = (uint16_t)rr;
    if (rr > LONGEST_TICKS || (last && 100 * rr > MISSED_PERCENT * last)) return;
    t->normal_run = 2;
    t->intervals++;
    t->sum += rr;
    t->squares += rr * rr;
    if (before < 2) return;
    const uint32_t change = rr > last ? rr - last : last - rr;
    t->changes++;
    t->change_squares += change * change;
}

/* The root of `squares` over `count`, in tenths of a millisecond. */
static int32_t root_mean(uint64_t squares, uint32_t count) {
    const uint64_t mean = squares * TENTHS_A_TICK * TENTHS_A_TICK / count;
    uint32_t root = 0;
    for (uint32_t bit = 1u << 15; bit; bit >>= 1) {
        if ((uint64_t)(root + bit) * (root + bit - 1) < mean) root += bit;
    }
    return (int32_t)root;
}

void bw_beat_totals_report(const bw_beat_totals *t, bw_event *summary) {
    BW_SET(summary, supraventricular_beats, (int32_t)t->supraventricular);
    BW_SET(summary, ventricular_beats, (int32_t)t->ventricular);
    if (t->changes < LEAST_CHANGES) return;
    /* Squares about the whole part of the mean, so that no product can overflow. */
    const uint64_t whole = t->sum / t->intervals, rest = t->sum % t->intervals;
    const uint64_t spread = t->squares - whole * (t->sum + rest) - rest * rest / t->intervals;
    BW_SET(summary, sdnn_tenths, root_mean(spread, t->intervals - 1));
    BW_SET(summary, rmssd_tenths, root_mean(t->change_squares, t->changes));
}
