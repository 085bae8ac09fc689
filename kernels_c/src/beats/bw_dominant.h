/* The latest beats: which kind is dominant, and its median. */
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
    uint8_t leads, next;
} bw_dominant;

typedef struct {
    uint8_t kin; /* how many kept beats are of the dominant kind if this one is, else 0 */
    /* Evidence of a heartbeat: 2 if it closely repeats two recent beats, or 1 if it does but is
     * blunt and out of step; -1 if it does not; 0 if there are too few to say. */
    int8_t vote;
} bw_match;

typedef enum { BW_ON_TIME, BW_PREMATURE, BW_STEADY /* the last three intervals agree */ } bw_timing;

size_t bw_dominant_store_size(unsigned leads);
void bw_dominant_init(bw_dominant *beats, int16_t *store, unsigned leads);

/* The detector's mark can wander within a wide QRS. If the beat would match the latest dominant
 * one much better a few samples earlier or later, moves it there. */
void bw_dominant_align(const bw_dominant *beats, int16_t *beat);

/* Keeps the beat, and compares it with the others. */
bw_match bw_dominant_add(bw_dominant *beats, const int16_t *beat, uint64_t tick, bw_timing timing,
                         int sharp);

void bw_dominant_median(const bw_dominant *beats, int16_t *out);

#endif
