/* What the signal path's modules share. */
#ifndef BW_COMMON_H
#define BW_COMMON_H

#include "bw_types.h"

#define BW_MIN(a, b) ((a) < (b) ? (a) : (b))
#define BW_MAX(a, b) ((a) > (b) ? (a) : (b))
#define BW_ABS(a) ((a) < 0 ? -(a) : (a))
#define BW_CLAMP(x, limit) BW_MAX(-(limit), BW_MIN(x, limit))
#define BW_ALIGN(bytes) (((size_t)(bytes) + 7u) & ~(size_t)7u)
#define BW_MS_TO_TICKS(ms) ((ms) / 4)

#define BW_REASONS (BW_REASON_MODEL + 1)

typedef struct {
    uint8_t reason; /* bw_reason */
    uint16_t leads;
} bw_fault;

#endif
