/* Finds fast runs of wide beats, like ventricular tachycardia. */
#ifndef BW_WIDE_RUN_H
#define BW_WIDE_RUN_H

#include "bw_episode_log.h"

/* Starts as all zeros. */
typedef struct {
    uint64_t start, end; /* its first and its latest beat */
    uint16_t rr_ticks;   /* its latest interval */
    uint8_t beats, evidence;
    uint8_t clean;   /* it began in a signal with few new shapes */
    uint8_t trusted; /* and among beats that repeated */
} bw_wide_run;

/* Takes noise too, since flutter is hard to tell from it. `sure`: a beat has been trusted of late.
 */
void bw_wide_run_beat(bw_wide_run *run, bw_episode_log *log, const bw_rhythm_beat *beat, int sure);

/* Ends the episode if no beat has joined it for a while. */
void bw_wide_run_wait(const bw_wide_run *run, bw_episode_log *log, uint64_t tick);

#endif
