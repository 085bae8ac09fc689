/* When a beat was due, from the intervals before it. */
#ifndef BW_PACE_H
#define BW_PACE_H

#include "bw_types.h"

#define BW_PACE_MEMORY 3

/* Intervals are levels, in which BW_OCTAVE is a factor of two. Starts as all zeros. */
typedef struct {
    int16_t usual_q4;  /* the mean of all intervals but those of a racing run */
    int16_t sinus_q4;  /* the mean of those that no premature beat has touched */
    int16_t jitter_q4; /* how much they change from one to the next */
    int16_t last, earlier;
    int16_t punctual[BW_PACE_MEMORY]; /* the latest that were not hasty */
    uint8_t intervals, changes;       /* how many are in the means; both saturate */
    uint8_t hasty_run;    /* beats in a row that came well before the sinus beat was due */
    uint8_t after_normal; /* the latest beat was of the normal family */
} bw_pace;

typedef struct {
    int16_t before, after; /* the intervals on either side of a beat */
    int16_t early;         /* `before` less the usual interval */
    uint8_t known;         /* whether `before` was measured */
    uint8_t hasty;         /* early enough to be a supraventricular beat */
    uint8_t steady;        /* the last three intervals agree */
} bw_timing;

/* An interval of 0 is unknown. If the next one is, it is long. */
bw_timing bw_pace_time(bw_pace *pace, uint16_t rr_ticks, uint16_t next_rr_ticks);

void bw_pace_learn(bw_pace *pace, bw_timing timing, int normal, int racing);

#endif
