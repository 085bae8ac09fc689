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

#define BW_REASONS (BW_REASON_NOT_ECG + 1)
#define BW_IS_SETUP_FAULT(reason) ((reason) >= BW_REASON_INVERTED && (reason) <= BW_REASON_NOT_ECG)
#define BW_FAULT(reason, leads) ((bw_fault){(uint8_t)(reason), (uint16_t)(leads)})

/* The score must pass the threshold by this much to turn a standing verdict. */
#define BW_HYSTERESIS (BW_SCORE_ONE / 2)

typedef struct {
    uint8_t reason; /* bw_reason */
    uint16_t leads;
} bw_fault;

#endif
