/* What ST levels mean, given the leads that they are in. */
#ifndef BW_CRITERIA_H
#define BW_CRITERIA_H

#include "bw_stream.h"

#define BW_NO_TERRITORY 0xff

typedef struct {
    /* Above the PR segment: the start of ST, the level that is judged, and the top of T. */
    int16_t start_uv[BW_SLOTS], st_uv[BW_SLOTS], t_uv[BW_SLOTS];
    uint16_t leads;
} bw_st_shape;

/* The Fourth Universal Definition's limit for V2 and V3. An age of 0 is unknown. */
int32_t bw_criteria_v2_v3_uv(bw_sex sex, unsigned age_years);

/* Whether any two of `leads` are contiguous. */
int bw_criteria_can_judge(unsigned leads);

/* The leads that show ST elevation. Those in `already` keep it down to a slightly lower level. */
unsigned bw_criteria_elevation(const bw_st_shape *shape, int32_t v2_v3_uv, unsigned already);

/* The bw_territory that a change of ST points to, if any. It needs the limb leads and V2 to V6. */
uint8_t bw_criteria_territory(const int16_t *change_uv, unsigned leads);

#endif
