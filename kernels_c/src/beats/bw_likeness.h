/* Compares two beats, by measures that do not depend on the signal's scale. */
#ifndef BW_LIKENESS_H
#define BW_LIKENESS_H

#include "../bw_stage.h"

/* The detector's mark can wander within a wide QRS, by up to this many samples. */
#define BW_MAX_SHIFT 4

/* Samples `from` up to `to`, as their change over `lag` samples; the longer the lag, the lower the
 * band. With no lag, as they are. */
typedef struct {
    uint16_t from, to, lag;
} bw_span;

/* Sums of a.a, b.b and a.b. */
typedef struct {
    int64_t a, b, both;
} bw_products;

/* Adds the span's products to `sums`. */
void bw_products_add(bw_products *sums, const int16_t *a, const int16_t *b, bw_span span);
bw_products bw_products_of(const int16_t *a, const int16_t *b, bw_span span);

/* 2 a.b / (a.a + b.b) in percent: 100 for the same shape and size, -100 for its mirror image. */
int32_t bw_likeness(bw_products sums);

/* The remaining functions return levels, in which BW_OCTAVE is a factor of two. */
int32_t bw_level(int64_t energy);

/* The energy of a - b. */
int32_t bw_residue_level(bw_products sums);

/* The energy of a - b as a share of that of both: 0 for unrelated waves, and lower if alike. */
int32_t bw_distance_level(bw_products sums);

/* The same after scaling both to one size. */
int32_t bw_shape_distance_level(bw_products sums);

#endif
