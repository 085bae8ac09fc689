/* The mean rate of the latest beats of any kind: its range, and its fast and slow episodes. */
#ifndef BW_HEART_RATE_H
#define BW_HEART_RATE_H

#include "bw_episode_log.h"

#define BW_RATE_INTERVALS 8

/* Starts as all zeros. */
typedef struct {
    uint64_t last_fast, last_slow;     /* the latest beats that were */
    uint16_t ticks[BW_RATE_INTERVALS]; /* the latest intervals in a row, the newest first */
    uint16_t lowest_tenths, highest_tenths;
    uint8_t count;
} bw_heart_rate;

/* `joined`: no noise or gap has come since the beat before. */
void bw_heart_rate_beat(bw_heart_rate *rate, bw_episode_log *log, const bw_rhythm_beat *beat,
                        int joined);

/* The beats have stopped. */
void bw_heart_rate_lapse(const bw_heart_rate *rate, bw_episode_log *log);

#endif
