/* The ST levels that an earlier recording of the same person had, to compare a new one with. */
#ifndef BW_REFERENCE_H
#define BW_REFERENCE_H

#include "bw_types.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
    int16_t st_uv[BW_SLOTS];
    uint16_t leads;  /* the slots that have a level */
    uint16_t qrs_ms; /* the length of QRS that was allowed for, before ST was read */
} bw_reference;

#ifdef __cplusplus
}
#endif

#endif
