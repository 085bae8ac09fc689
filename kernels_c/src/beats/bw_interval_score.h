/* How much each interval between conducted beats speaks for atrial fibrillation. */
#ifndef BW_INTERVAL_SCORE_H
#define BW_INTERVAL_SCORE_H

#include "bw_kinds.h"

#define BW_INTERVALS_KEPT 18

/* Starts as all zeros. */
typedef struct {
    uint16_t ticks[BW_INTERVALS_KEPT]; /* the newest first */
    uint8_t count;                     /* of all there have been; saturates */
} bw_intervals;

/* Keeps the interval, and fills in `features` unless too few are kept yet. `beat` is the one that
 * ends it, or NULL. Returns a score, which is positive for an irregular rhythm. */
int32_t bw_interval_score(bw_intervals *intervals, uint16_t rr_ticks, const bw_sorting *beat,
                          int16_t *features);

#endif
