/* Notices a sudden change of the QRS, as when the wearer turns over or an electrode is moved. A
 * slow change, such as ischaemia brings, is followed by the average and goes unnoticed. */
#ifndef BW_POSTURE_H
#define BW_POSTURE_H

#include <stdint.h>

/* By how many µV the last few beats' early QRS has outgrown the average's, in its upward waves
 * and in its downward ones. */
typedef struct {
    int16_t growth_uv[2];
} bw_swell;

typedef struct {
    int32_t growth_uv, size_uv; /* of the present beat, over its rows */
    int32_t usual_q20;          /* growth over size */
    uint16_t beats;
    uint8_t moved; /* for the reader to clear */
} bw_posture;

/* Takes one row of a beat: `count` ticks of the average, which is level at `level_uv`, and of the
 * beat's departure from it. `alone` is for the first beat after a pause. */
void bw_posture_row(bw_posture *posture, bw_swell *swell, const int16_t *average, int32_t level_uv,
                    const int16_t *departure, int count, int alone);

/* Call it after the beat's last row. */
void bw_posture_beat(bw_posture *posture, int alone);

#endif
