/* Tells a heart that pauses from an electrode that has come off. */
#ifndef BW_PAUSE_H
#define BW_PAUSE_H

#include "bw_episode_log.h"

/* Starts as all zeros. */
typedef struct {
    uint64_t last_beat;
    uint64_t loud_until; /* the end of a second since then that was not calm, or 0 */
    int32_t height_uv;   /* of the latest beats */
    uint8_t quiet;       /* the latest beat was trusted, and the signal has been calm since */
} bw_pause;

/* Time has passed up to `tick`, with no detection. */
void bw_pause_wait(bw_pause *pause, bw_episode_log *log, uint64_t tick);

void bw_pause_beat(bw_pause *pause, bw_episode_log *log, const bw_rhythm_beat *beat);

/* A second has ended, whose raw signal had this range, or 0 if it was missing or on a rail. */
void bw_pause_second(bw_pause *pause, uint64_t tick, int32_t raw_range_uv);

/* At noise or a gap. */
void bw_pause_interrupt(bw_pause *pause, bw_episode_log *log, uint64_t tick);

#endif
