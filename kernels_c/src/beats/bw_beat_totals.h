/* Counts the ectopic beats, and measures how the intervals between normal ones vary. */
#ifndef BW_BEAT_TOTALS_H
#define BW_BEAT_TOTALS_H

#include "../bw_common.h"

/* Starts as all zeros. */
typedef struct {
    uint64_t sum, squares, change_squares; /* of normal intervals, in ticks */
    uint32_t intervals, changes;
    uint32_t supraventricular, ventricular;
    uint16_t last_ticks; /* the latest interval between two normal beats */
    uint8_t normal_run;  /* normal beats in a row, up to 2 */
} bw_beat_totals;

/* `beat` is its event. Intervals count only while beats are `trusted`. */
void bw_beat_totals_add(bw_beat_totals *totals, const bw_event *beat, int trusted);

void bw_beat_totals_report(const bw_beat_totals *totals, bw_event *summary);

#endif
