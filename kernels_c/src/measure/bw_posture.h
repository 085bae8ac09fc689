/* Tells a change of posture, or a moved electrode, from noise: the QRS stays changed. */
#ifndef BW_POSTURE_H
#define BW_POSTURE_H

#include "bw_average.h"

/* How long the average takes to settle after one. */
#define BW_POSTURE_S 30

typedef struct {
    int16_t before_uv[BW_MAX_MODEL_LEADS][2]; /* how far each row's QRS reached, up and down */
    uint16_t known_rows;
    uint8_t held_s, least_percent;
} bw_posture;

/* Call once a second. Returns whether the QRS differs from what it was before the last sudden
 * change or pause, if that was within BW_POSTURE_S. */
int bw_posture_second(bw_posture *posture, const bw_average *average, unsigned rows, int sudden,
                      int after_pause);

#endif
