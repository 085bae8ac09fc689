/* From beats and seconds to the rhythm, and to episodes of each kind. Kinds can overlap. */
#ifndef BW_EPISODES_H
#define BW_EPISODES_H

#include "bw_irregularity.h"

#define BW_EPISODE_KINDS (BW_RHYTHM_EPISODE_PAUSE + 1)
#define BW_RATE_INTERVALS 8

/* A detection, as the rhythm sees it. */
typedef struct {
    uint64_t tick;
    const bw_sorting *sorting; /* NULL if there is no signal to judge it by */
    int32_t height_uv;
    uint16_t rr_ticks;
    uint8_t noise;
    uint8_t trusted; /* the latest beats have repeated */
} bw_rhythm_beat;

/* Starts as all zeros but for `send` and `context`. */
typedef struct {
    bw_event_fn send;
    void *context;
    uint64_t starts[BW_EPISODE_KINDS], ends[BW_EPISODE_KINDS]; /* of the latest of each kind */
    uint64_t now;
    uint64_t ticks[BW_EPISODE_KINDS], regular_ticks; /* in all */
    uint64_t loud_until; /* the end of a second since the latest beat that was not calm, or 0 */
    uint64_t last_beat, last_sure; /* the latest that was not noise, and that was trusted */
    uint64_t last_conducted;       /* 0 if noise or a gap has come since */
    uint64_t turn;                 /* since when the evidence has been against the rhythm */
    uint64_t run_start, run_end;   /* of the latest fast, wide beats */
    int32_t evidence;              /* for an irregular rhythm, since `turn` */
    uint32_t unsettled;            /* intervals since `turn` */
    int32_t height_uv;             /* of the latest beat */
    bw_irregularity intervals;
    uint16_t rate_ticks[BW_RATE_INTERVALS]; /* the latest intervals in a row, the newest first */
    uint16_t lowest_rate_tenths, highest_rate_tenths;
    uint16_t run_rr_ticks;
    uint8_t rate_count;
    uint8_t open;               /* a bit for each kind */
    uint8_t rhythm, has_rhythm; /* bw_regularity */
    uint8_t sure;               /* a beat has been trusted of late */
    uint8_t joined;             /* no noise or gap has come since the latest beat */
    uint8_t quiet;              /* and the signal has been live but calm */
    uint8_t skipped;            /* ventricular beats since the latest conducted one */
    uint8_t run_beats;
    uint8_t run_is_clean; /* it began in a signal with few new shapes */
    uint8_t run_evidence; /* the evidence for a fast, wide run */
} bw_episodes;

/* Fills in `features`, which start as zeros, as bw_irregularity_add() does. */
void bw_episodes_beat(bw_episodes *episodes, const bw_rhythm_beat *beat, int16_t *features);

/* Ends a second, whose raw signal had this range, or 0 if it was missing or on a rail. Adds the
 * rhythm and the most urgent open episode to its verdict. */
void bw_episodes_second(bw_episodes *episodes, int32_t raw_range_uv, bw_event *verdict);

/* Whether the rhythm is irregular now. */
int bw_episodes_irregular(const bw_episodes *episodes);

void bw_episodes_gap(bw_episodes *episodes, uint64_t tick);

/* Ends every episode. Adds the rhythm of most of the stream and the totals to its summary. */
void bw_episodes_finish(bw_episodes *episodes, bw_event *summary);

#endif
