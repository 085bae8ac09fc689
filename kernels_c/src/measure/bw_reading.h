/* The measurements of one average beat. */
#ifndef BW_READING_H
#define BW_READING_H

#include "bw_waves.h"

#define BW_READING_FEWEST_BEATS 3

enum { BW_READING_PR = BW_SLOTS, BW_READING_QRS, BW_READING_QT, BW_READING_QTC, BW_READING_VALUES };

typedef struct {
    /* Each slot's ST level in µV, then the intervals in ms; BW_SLOT_UNMEASURED where unknown. */
    int16_t value[BW_READING_VALUES];
    uint16_t elevation; /* a set of leads */
    uint8_t wide;       /* holds if the QRS was measured */
    uint8_t judged;     /* whether `elevation` holds */
} bw_reading;

void bw_reading_clear(bw_reading *reading);

/* Replaces `reading` with that of the present average. `v2_v3_uv` is the limit of elevation in
 * those leads. Returns the waves, whose QRS onset is 0 if there is nothing to measure. */
bw_waves bw_reading_take(bw_reading *reading, const bw_average *average, const bw_signal *signal,
                         int32_t v2_v3_uv);

#endif
