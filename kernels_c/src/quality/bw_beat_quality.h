/* Whether one beat, taken alone, could be a heartbeat. */
#ifndef BW_BEAT_QUALITY_H
#define BW_BEAT_QUALITY_H

#include "../bw_stage.h"

/* Peak to peak in the tallest lead. */
#define BW_SMALLEST_UV 30

typedef struct {
    int32_t height_uv;  /* peak to peak, in the tallest lead */
    uint16_t flat_rows; /* bit r: row r shows no beat */
    uint8_t plausible;  /* a wave that rises and falls steeply, with some calm around it */
    uint8_t clean;      /* calm enough to be taken for a beat with no other like it */
} bw_shape;

/* `beat` is [BW_BEAT_SAMPLES][leads]. */
bw_shape bw_beat_shape(const int16_t *beat, unsigned leads);

/* The range of the unfiltered signal in the seconds that hold its QRS. */
int32_t bw_beat_raw_range(const bw_signal *signal, uint64_t peak);

/* What is wrong with its size, or else that it is `noise`. */
bw_fault bw_beat_fault(const bw_signal *signal, uint64_t peak, bw_shape shape, int noise);

#endif
