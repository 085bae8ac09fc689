/* Notices a sudden change of the QRS, as when the wearer turns over or an electrode is moved. */
#ifndef BW_POSTURE_H
#define BW_POSTURE_H

#include "bw_st.h"

#define BW_POSTURE_POINTS 6

/* What a row's early QRS and its ST level have been of late, in µV / 16. */
typedef struct {
    int32_t qrs_q4[BW_POSTURE_POINTS], st_q4;
} bw_posture_row;

typedef struct {
    bw_posture_row *row;
    int32_t usual_q16; /* by how many percent the QRS differs from its recent self */
    uint16_t seconds, known_rows;
} bw_posture;

/* Call once a second. */
int bw_posture_moved(bw_posture *posture, const bw_average *average, unsigned rows, bw_st_window st,
                     int after_pause);

#endif
