/* The latest signal without mains, but with its baseline. The baseline filters still hold the
 * newest part of it, so only what has left them is stored. */
#ifndef BW_UNLEVELLED_H
#define BW_UNLEVELLED_H

#include "bw_fir.h"
#include "bw_history.h"
#include "bw_median_state.h"

/* One row's filters. */
typedef struct {
    bw_fir *mains, *savgol;
    bw_baseline *baseline;
} bw_chain;

typedef struct {
    bw_history older; /* modulo 65536 */
    const bw_chain *chains;
    uint64_t start, end; /* the ticks of the current run that can be read */
} bw_unlevelled;

/* Copies `count` ticks of a row, relative to the first. */
void bw_unlevelled_read(const bw_unlevelled *signal, unsigned row, uint64_t first, int count,
                        int16_t *out);

#endif
