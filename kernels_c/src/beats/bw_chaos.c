#include "bw_chaos.h"

#include "bw_likeness.h"

/* Fibrillation that is finer than this is not told from a flat line. */
#define LEAST_SWING_UV 50
/* The mean size as a percentage of the largest: a sine has 64, and a heartbeat about 15. */
#define RESTLESS_PERCENT 27
/* The energy of the change over 16 ms, as a percentage of the wave's, at 2 and at 10 Hz. */
#define SLOWEST_PERCENT 4
#define FASTEST_PERCENT 93
#define ENOUGH 3
#define MOST 6

static int swings(const int16_t *x, int scale_known) {
    int32_t sum = 0, largest = 0;
    for (unsigned i = 0; i < BW_BEAT_SAMPLES; i++) {
        sum += BW_ABS(x[i]);
        largest = BW_MAX(largest, BW_ABS(x[i]));
    }
    const int64_t wave = bw_products_of(x, x, (bw_span){1, BW_BEAT_SAMPLES - 1, 0}).a;
    const int64_t change = 100 * bw_products_of(x, x, (bw_span){0, BW_BEAT_SAMPLES - 2, 2}).a;
    /* A signal that overflows the history, as with a wrong unit, has lost its calm parts. */
    if (largest >= INT16_MAX) return 0;
    return (!scale_known || largest >= LEAST_SWING_UV) &&
           100 * sum > RESTLESS_PERCENT * BW_BEAT_SAMPLES * largest &&
           change > SLOWEST_PERCENT * wave && change < FASTEST_PERCENT * wave;
}

void bw_chaos_second(bw_chaos *c, const bw_signal *signal, int in_gap, bw_event *verdict) {
    if (in_gap) {
        c->swinging = 0;
    } else if (bw_history_cut(&signal->levelled, BW_BEAT_CUT, verdict->tick, 1, signal->window)) {
        const int step = swings(signal->window, signal->scale_known) ? 2 : -1;
        c->swinging = (uint8_t)BW_MAX(0, BW_MIN(c->swinging + step, MOST));
    }
    c->seconds++;
    if (verdict->verdict != BW_UNREADABLE) return;
    BW_SET(verdict, maybe_chaotic, c->swinging >= ENOUGH);
    c->chaotic_seconds += c->swinging >= ENOUGH;
}

void bw_chaos_heartbeat(bw_chaos *c) { c->swinging = 0; }

void bw_chaos_finish(const bw_chaos *c, bw_event *summary) {
    if (summary->verdict == BW_UNREADABLE)
        BW_SET(summary, maybe_chaotic, c->chaotic_seconds > c->seconds / 4);
}
