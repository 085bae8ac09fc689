/* Where the waves of an average beat begin and end, over all its rows at once. */
#ifndef BW_WAVES_H
#define BW_WAVES_H

#include "bw_average.h"

/* In ms from the first tick of the average beat; 0 for what was not found. */
typedef struct {
    int16_t p_onset, qrs_onset, j_point, t_end;
} bw_waves;

bw_waves bw_waves_find(const bw_average *average, unsigned rows);

#endif
