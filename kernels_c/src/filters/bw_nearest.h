/* Finds the next value above or below a given one, in samples that are in no order. */
#ifndef BW_NEAREST_H
#define BW_NEAREST_H

#include "bw_types.h"

typedef struct {
    uint32_t value;
    unsigned copies;
} bw_neighbour;

/* The values are int32 bit patterns. There must be one on that side of `from`. */
bw_neighbour bw_nearest(const uint32_t *x, size_t count, uint32_t from, int up);

#endif
