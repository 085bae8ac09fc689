/* Adds the intervals' evidence up into a regular or an irregular rhythm. */
#ifndef BW_REGULARITY_H
#define BW_REGULARITY_H

#include "bw_episode_log.h"
#include "bw_interval_score.h"

/* Starts as all zeros. */
typedef struct {
    uint64_t last_conducted; /* 0 if noise or a gap has come since */
    uint64_t turn;           /* since when the evidence has been against the rhythm */
    uint64_t regular_ticks;  /* in all */
    int32_t evidence;        /* for an irregular rhythm, since `turn` */
    uint32_t unsettled;      /* intervals since `turn` */
    bw_intervals intervals;
    uint8_t has_rhythm;
    uint8_t skipped; /* a ventricular beat has come since the latest conducted one */
} bw_regularity_state;

/* No rhythm is named unless `sure`: a beat has been trusted of late. Fills in `features` as
 * bw_interval_score() does. */
void bw_regularity_beat(bw_regularity_state *state, bw_episode_log *log, const bw_rhythm_beat *beat,
                        int sure, int16_t *features);

/* Adds the rhythm to a verdict, if there is one to name. */
void bw_regularity_report(const bw_regularity_state *state, const bw_episode_log *log,
                          bw_event *verdict);

/* The beats have stopped. If `sure`, those up to `tick` get the likelier rhythm. */
void bw_regularity_lapse(bw_regularity_state *state, bw_episode_log *log, int sure, uint64_t tick);

#endif
