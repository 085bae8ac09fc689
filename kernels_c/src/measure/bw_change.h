/* Episodes in which ST leaves the wearer's own reference. */
#ifndef BW_CHANGE_H
#define BW_CHANGE_H

#include "bw_reference.h"

/* A lead's reference is the span between two levels. One follows drift and posture; the other
 * hardly moves, so that coming back to it is never a change. Levels are in µV / 1024. */
typedef struct {
    int32_t recent, settled;
    int32_t lagging;  /* the level of some seconds ago */
    int32_t unrest;   /* how far the level usually is from `lagging` */
    int16_t taken_uv; /* what the last change of posture added to `recent` */
    int16_t mark_uv;  /* during one, the distance from `recent` to keep; after it, the level */
    uint16_t seconds;
    uint8_t posture_s; /* counts down through a change of posture, and the time after it */
} bw_change_lead;

typedef struct {
    uint64_t start, alert, end; /* ticks */
    int16_t peak_uv;
    uint16_t leads;
    uint8_t territory;
} bw_episode;

typedef struct {
    bw_change_lead lead[BW_SLOTS];
    int16_t change_uv[BW_SLOTS];
    bw_episode episode;
    uint16_t compared; /* the slots of change_uv that hold a value */
    uint16_t given;    /* the slots whose reference is an earlier recording */
    uint16_t evidence; /* µV s beyond the threshold */
    uint8_t rising, open, calm_s;
} bw_change;

/* One second's levels. */
typedef struct {
    int16_t st_uv[BW_SLOTS], noise_uv[BW_SLOTS];
    uint16_t leads;
    uint8_t after_pause;
    uint8_t disturbed, qrs_differs; /* the QRS may just have changed; and it has stayed so */
} bw_levels;

typedef enum { BW_CHANGE_NONE, BW_CHANGE_BEGAN, BW_CHANGE_ENDED } bw_change_news;

/* `reference` may be NULL. */
void bw_change_init(bw_change *change, const bw_reference *reference);
bw_change_news bw_change_second(bw_change *change, const bw_levels *levels, uint64_t tick);

/* At the end of the signal there is no more to wait for. */
bw_change_news bw_change_finish(bw_change *change, uint64_t tick);

/* Fills the levels and leads. */
void bw_change_reference(const bw_change *change, bw_reference *reference);

#endif
