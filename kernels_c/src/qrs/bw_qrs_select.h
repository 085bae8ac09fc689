/* The detector's last stage: which of the candidate complexes are beats. */
#ifndef BW_QRS_SELECT_H
#define BW_QRS_SELECT_H

#include "bw_detector.h"
#include "bw_log2.h"

#define BW_QRS_SELECT_CANDIDATES 8
#define BW_QRS_SELECT_MEMORY 5
#define BW_SHAPE_POINTS 16
/* bw_qrs_select_decide() is called at least this often. */
#define BW_QRS_SELECT_PERIOD_TICKS 8

/* Levels and intervals are bw_log2() values. Ticks wrap, and are only ever subtracted. */
typedef struct {
    uint32_t tick;
    int16_t level;     /* of the envelope */
    int16_t floor;     /* the mean level around it */
    int16_t sharpness; /* the level near 20 Hz less that near 10 Hz */
    int16_t likeness; /* to the usual beat: BW_OCTAVE if the same, 0 if correlated by 0.7 or less */
    int8_t shape[BW_SHAPE_POINTS];
} bw_candidate;

/* Starts as all zeros. */
typedef struct {
    bw_candidate pending[BW_QRS_SELECT_CANDIDATES]; /* undecided, oldest first */
    bw_candidate last;                              /* the latest beat */
    int16_t usual_shape[BW_SHAPE_POINTS];
    int16_t levels[BW_QRS_SELECT_MEMORY], intervals[BW_QRS_SELECT_MEMORY]; /* of the latest beats */
    int16_t level, interval;                                               /* their medians */
    int16_t spread;  /* how far intervals stray from the median */
    int16_t clutter; /* the level of what was lately rejected between beats */
    uint8_t count;   /* of pending candidates */
    uint8_t heard;   /* how many of them have had their chance of a prompt report */
    uint8_t beats;   /* since the rhythm began; saturates */
    uint8_t has_last;
} bw_qrs_select;

/* Whether a peak could be a beat at all, and so is worth measuring. */
int bw_qrs_select_wants(const bw_qrs_select *selector, uint32_t tick, int32_t level, int32_t floor);

void bw_qrs_select_offer(bw_qrs_select *selector, const bw_candidate *candidate);

/* Writes the beats that are now decided, and returns how many. `rising` is the level of a peak
 * that is not a candidate yet. */
size_t bw_qrs_select_decide(bw_qrs_select *selector, uint64_t now, int32_t rising, uint64_t *peaks);

size_t bw_qrs_select_flush(bw_qrs_select *selector, uint64_t now, uint64_t *peaks);

#endif
