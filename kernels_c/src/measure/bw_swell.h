/* Notices when the QRS suddenly leaves its average. A slow change, such as ischaemia brings, is
 * followed by the average and goes unnoticed. */
#ifndef BW_SWELL_H
#define BW_SWELL_H

#include <stdint.h>

typedef struct {
    int32_t growth_uv, size_uv; /* of the present beat, over its rows */
    int32_t usual_q20;          /* growth over size */
    uint16_t beats;
    uint8_t sudden; /* for the reader to clear */
} bw_swell;

/* Takes one row of a beat: `count` ticks of the average, which is level at `level_uv`, and of the
 * beat's departure from it. `growth_uv` is the row's own state: how far its last few beats have
 * outgrown the average, in the upward waves and in the downward ones. */
void bw_swell_row(bw_swell *swell, int16_t growth_uv[2], const int16_t *average, int32_t level_uv,
                  const int16_t *departure, int count);

/* Call it after the beat's last row. */
void bw_swell_beat(bw_swell *swell);

#endif
