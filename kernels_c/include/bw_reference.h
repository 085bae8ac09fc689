/* The ST levels that an earlier recording of the same person had, to compare a new one with. */
#ifndef BW_REFERENCE_H
#define BW_REFERENCE_H

#include "bw_types.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
    int16_t st_uv[BW_SLOTS];
} bw_reference;

#ifdef __cplusplus
}
#endif

#endif
