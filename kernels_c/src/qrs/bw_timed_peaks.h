/* The detector, for a caller that must know when each peak became known. */
#ifndef BW_TIMED_PEAKS_H
#define BW_TIMED_PEAKS_H

#include "bw_detector.h"

/* As bw_detector_push, and writes how many ticks after each peak it was found. */
size_t bw_detector_push_timed(bw_detector *detector, const int32_t *samples, size_t stride,
                              size_t count, uint64_t *peaks, uint16_t *delays);

#endif
