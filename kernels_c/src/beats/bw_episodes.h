/* Takes beats, seconds and gaps to the finders of each kind of rhythm episode. */
#ifndef BW_EPISODES_H
#define BW_EPISODES_H

#include "bw_heart_rate.h"
#include "bw_pause.h"
#include "bw_regularity.h"
#include "bw_wide_run.h"

/* Starts as all zeros but for where its log sends. */
typedef struct {
    bw_episode_log log;
    bw_regularity_state regularity;
    bw_heart_rate rate;
    bw_wide_run run;
    bw_pause pause;
    uint64_t last_sure; /* the latest trusted beat, or the latest lapse */
    uint8_t sure;       /* a beat has been trusted since the latest lapse */
    uint8_t joined;     /* no noise or gap has come since the latest beat */
} bw_episodes;

/* Fills in `features`, which start as zeros, as bw_interval_score() does. */
void bw_episodes_beat(bw_episodes *episodes, const bw_rhythm_beat *beat, int16_t *features);

/* Ends a second, whose raw signal had this range, or 0 if it was missing or on a rail. Adds the
 * rhythm and the most urgent open episode to its verdict. */
void bw_episodes_second(bw_episodes *episodes, int32_t raw_range_uv, bw_event *verdict);

void bw_episodes_gap(bw_episodes *episodes, uint64_t tick);

/* Ends every episode. Adds the rhythm of most of the stream and the totals to its summary. */
void bw_episodes_finish(bw_episodes *episodes, bw_event *summary);

#endif
