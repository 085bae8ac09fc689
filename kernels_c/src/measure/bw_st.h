/* Reads the ST segment of each lead from the average beat. */
#ifndef BW_ST_H
#define BW_ST_H

#include "bw_average.h"

#define BW_ST_PR_TICKS 6

/* The ticks of an average beat whose mean is taken, against the PR segment before `onset`. */
typedef struct {
    int onset, first, count;
} bw_st_window;

int32_t bw_st_of_row(const bw_average_row *row, bw_st_window window);

/* Those of `rows` whose level is known to about 30 µV. */
unsigned bw_st_steady_rows(const bw_average *average, const bw_leads *leads, unsigned rows);

/* Fills the slots of `rows`, and from two limb leads the other four. Returns the slots filled. */
unsigned bw_st_levels(const bw_average *average, const bw_leads *leads, unsigned rows,
                      bw_st_window window, int16_t *st_uv);

/* The highest tick of the window, for the slots of `rows` alone. */
void bw_st_tops(const bw_average *average, const bw_leads *leads, unsigned rows,
                bw_st_window window, int16_t *top_uv);

/* Every limb lead gets the noise of the worst limb row. */
void bw_st_noise(const bw_average *average, const bw_leads *leads, unsigned rows,
                 int16_t *noise_uv);

#endif
