#include "bw_heart_rate.h"

#include <string.h>

#define FAST_FROM_BPM 100
#define FAST_UNTIL_BPM 95
#define SLOW_FROM_BPM 50
#define SLOW_UNTIL_BPM 53
/* Fewer intervals make a rate too, if they last this long. */
#define ENOUGH_TICKS (5 * BW_RATE_HZ)
#define LEAST_INTERVALS 3

/* The mean passes a limit some beats after the change, so both ends of an episode are dated back.
 */
void bw_heart_rate_beat(bw_heart_rate *h, bw_episode_log *log, const bw_rhythm_beat *beat,
                        int joined) {
    if (!joined || !beat->rr_ticks || beat->rr_ticks >= BW_PAUSE_TICKS) {
        h->count = 0;
        return;
    }
    if (beat->rr_ticks < BW_TICKS_AT_BPM(FAST_UNTIL_BPM)) h->last_fast = beat->tick;
    if (beat->rr_ticks > BW_TICKS_AT_BPM(SLOW_UNTIL_BPM)) h->last_slow = beat->tick;
    memmove(h->ticks + 1, h->ticks, sizeof h->ticks - sizeof *h->ticks);
    h->ticks[0] = beat->rr_ticks;
    if (h->count < BW_RATE_INTERVALS) h->count++;
    uint32_t ticks = 0, fast = 0, slow = 0, fast_since = 0, slow_since = 0;
    for (unsigned i = 0; i < h->count; i++) {
        ticks += h->ticks[i];
        if (h->ticks[i] < BW_TICKS_AT_BPM(FAST_FROM_BPM)) fast++, fast_since = ticks;
        if (h->ticks[i] > BW_TICKS_AT_BPM(SLOW_FROM_BPM)) slow++, slow_since = ticks;
    }
    if (h->count < (ticks < ENOUGH_TICKS ? BW_RATE_INTERVALS : LEAST_INTERVALS)) return;
    const uint16_t tenths =
        (uint16_t)BW_MIN((600u * BW_RATE_HZ * h->count + ticks / 2) / ticks, UINT16_MAX);
    if (tenths < 10 * FAST_UNTIL_BPM) bw_episode_end(log, BW_RHYTHM_EPISODE_FAST, h->last_fast);
    if (tenths > 10 * SLOW_UNTIL_BPM) bw_episode_end(log, BW_RHYTHM_EPISODE_SLOW, h->last_slow);
    if (!beat->trusted) return;
    if (!h->lowest_tenths || tenths < h->lowest_tenths) h->lowest_tenths = tenths;
    h->highest_tenths = BW_MAX(h->highest_tenths, tenths);
    /* One false or missed beat moves the mean, but not half of the intervals. */
    if (tenths > 10 * FAST_FROM_BPM && 2 * fast > h->count) {
        bw_episode_begin(log, BW_RHYTHM_EPISODE_FAST, beat->tick - fast_since);
    } else if (tenths < 10 * SLOW_FROM_BPM && 2 * slow >= h->count) {
        bw_episode_begin(log, BW_RHYTHM_EPISODE_SLOW, beat->tick - slow_since);
    }
}

void bw_heart_rate_lapse(const bw_heart_rate *h, bw_episode_log *log) {
    bw_episode_end(log, BW_RHYTHM_EPISODE_FAST, h->last_fast);
    bw_episode_end(log, BW_RHYTHM_EPISODE_SLOW, h->last_slow);
}
