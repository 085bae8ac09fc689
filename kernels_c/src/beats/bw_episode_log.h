/* Opens and closes rhythm episodes, and sends their events. Kinds can overlap. */
#ifndef BW_EPISODE_LOG_H
#define BW_EPISODE_LOG_H

#include "bw_kinds.h"

#define BW_EPISODE_KINDS (BW_RHYTHM_EPISODE_PAUSE + 1)
#define BW_TICKS_AT_BPM(bpm) (60 * BW_RATE_HZ / (bpm))
/* An interval this long is a pause, and belongs to no rhythm or rate. */
#define BW_PAUSE_TICKS (3 * BW_RATE_HZ)

/* A detection, as the rhythm sees it. */
typedef struct {
    uint64_t tick;
    const bw_sorting *sorting; /* NULL if there is no signal to judge it by */
    int32_t height_uv;
    uint16_t rr_ticks;
    uint8_t noise;
    uint8_t trusted; /* the latest beats have repeated */
} bw_rhythm_beat;

#define BW_IS_VENTRICULAR(beat) ((beat)->sorting && (beat)->sorting->kind == BW_BEAT_VENTRICULAR)

/* Starts as all zeros but for `send` and `context`. */
typedef struct {
    bw_event_fn send;
    void *context;
    uint64_t now;                     /* the tick of its events */
    uint64_t edges[BW_EPISODE_KINDS]; /* the latest start or end of each kind */
    uint64_t ticks[BW_EPISODE_KINDS]; /* the length of all that have ended */
    uint8_t open;                     /* a bit for each kind */
} bw_episode_log;

int bw_episode_is_open(const bw_episode_log *log, bw_rhythm_episode_kind kind);

/* `tick` may lie in the past. Each does nothing if the episode is already open, or closed. */
void bw_episode_begin(bw_episode_log *log, bw_rhythm_episode_kind kind, uint64_t tick);
void bw_episode_end(bw_episode_log *log, bw_rhythm_episode_kind kind, uint64_t tick);

#endif
