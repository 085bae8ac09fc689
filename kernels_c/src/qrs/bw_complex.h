/* The detector's second stage: finds the peaks of the envelope, and marks and measures each. */
#ifndef BW_COMPLEX_H
#define BW_COMPLEX_H

#include "bw_lead_mix.h"
#include "bw_qrs_select.h"

#define BW_COMPLEX_RING 64
/* After this many slices, a complex at the very end of the signal has been found. */
#define BW_COMPLEX_DRAIN_SLICES 6

typedef struct {
    int32_t magnitude[BW_COMPLEX_RING]; /* rings of steps; the caller fills in each slice */
    uint32_t wave[BW_COMPLEX_RING];
    int32_t slope, envelope;
    int32_t peak;  /* the envelope's highest point that has not been measured yet, or 0 */
    int32_t floor; /* the mean level of the signal, in sixteenths */
    uint8_t next;  /* where in the rings the next slice goes */
    uint8_t peak_age;
    uint8_t slices; /* how many are in the floor's mean */
} bw_complex_finder;

/* Takes in the slice at `next`, which ends at tick `now`, and offers `selector` what it completes.
 * `loss` is added to every level. The signal runs from tick 0 to `end`. */
void bw_complex_slice(bw_complex_finder *finder, bw_qrs_select *selector, int32_t loss,
                      uint64_t now, uint64_t end);

#endif
