/* Tells heartbeats from noise, by whether they repeat, and keeps the normal ones for the median. */
#ifndef BW_SIFTING_H
#define BW_SIFTING_H

#include "../quality/bw_beat_quality.h"
#include "bw_dominant.h"
#include "bw_kinds.h"

typedef struct {
    bw_dominant dominant;
    int8_t credit; /* grows with beats that repeat; those of unknown shape use it up */
    uint8_t beats; /* saturates */
} bw_sifter;

typedef struct {
    uint64_t tick;
    const bw_sorting *sorting;
    bw_shape shape;
    int32_t raw_range_uv;
    uint8_t spoilt;   /* clipped or the like: it has a kind, but stays out of the median */
    uint8_t doubtful; /* so few beats have repeated of late that one more unlike them is noise */
} bw_detection;

typedef struct {
    uint8_t noise;
    uint8_t in_median; /* how many beats the median has if this is one of them, else 0 */
    int8_t vote;       /* evidence of a heartbeat: 1 or 2 for, -1 against, or 0 */
} bw_sifting;

/* `store` holds bw_dominant_store_size(rows) bytes. */
void bw_sifter_init(bw_sifter *sifter, int16_t *store, unsigned rows);

/* `window` is [BW_BEAT_SAMPLES][rows], and may be shifted a little. */
bw_sifting bw_sift(bw_sifter *sifter, int16_t *window, const bw_detection *detection);

/* Whether the latest beats have repeated well enough to name a rhythm by. */
int bw_sifter_trusts(const bw_sifter *sifter);

#endif
