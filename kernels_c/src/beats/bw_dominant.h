/* The latest beats that are not ventricular: their dominant shape, and its median. */
#ifndef BW_DOMINANT_H
#define BW_DOMINANT_H

#include "bw_stream.h"

#define BW_BEATS_KEPT 7

typedef struct {
    int16_t *store; /* [BW_BEATS_KEPT][BW_BEAT_SAMPLES][leads] */
    uint32_t ticks[BW_BEATS_KEPT];
    uint8_t alike[BW_BEATS_KEPT];  /* bit j: this beat resembles beat j */
    uint8_t weight[BW_BEATS_KEPT]; /* its vote for the dominant kind; 0 for an empty slot */
    uint8_t dominant;              /* bit j: beat j is of the dominant kind */
    uint8_t usable;                /* bit j: beat j may enter the median */
    uint8_t leads, next;
} bw_dominant;

#define BW_NO_REPEAT (-128)

typedef struct {
    uint8_t kin;    /* how many kept beats are of the dominant kind if this one is, else 0 */
    uint8_t usable; /* and how many of those are in the median */
    int8_t repeat;  /* the second best likeness to a kept beat, if there are two */
} bw_match;

size_t bw_dominant_store_size(unsigned leads);
void bw_dominant_init(bw_dominant *beats, int16_t *store, unsigned leads);

/* The detector's mark can wander within a wide QRS. If the beat would match the latest dominant
 * one much better a few samples earlier or later, moves it there. */
void bw_dominant_align(const bw_dominant *beats, int16_t *beat);

/* Keeps the beat, and compares it with the others. */
bw_match bw_dominant_add(bw_dominant *beats, const int16_t *beat, uint64_t tick, int premature,
                         int usable);

void bw_dominant_median(const bw_dominant *beats, int16_t *out);

#endif
