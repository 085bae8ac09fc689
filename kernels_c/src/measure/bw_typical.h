/* The measurements that are typical of a whole recording. */
#ifndef BW_TYPICAL_H
#define BW_TYPICAL_H

#include "bw_reading.h"

#define BW_TYPICAL_KEPT 12

/* Readings spread evenly over a recording of any length. */
typedef struct {
    bw_reading kept[BW_TYPICAL_KEPT];
    uint32_t offered;
    uint8_t count, halvings;
} bw_typical;

void bw_typical_offer(bw_typical *typical, const bw_reading *reading);

/* The median of each value over those kept and `last`, if at least a third have it. Elevation must
 * be in half of those that were judged. */
void bw_typical_find(const bw_typical *typical, const bw_reading *last, bw_reading *out);

#endif
