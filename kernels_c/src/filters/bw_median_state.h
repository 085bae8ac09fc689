/* The running median and the baseline filter, as the stream uses them. */
#ifndef BW_MEDIAN_STATE_H
#define BW_MEDIAN_STATE_H

#include "bw_median.h"

/* The size of a median's histogram. More bins are faster, and change no result. */
#define BW_FEW_BINS 48
#define BW_MANY_BINS 512

struct bw_median {
    int32_t value;
    uint32_t lowest;                 /* the value that the first bin counts */
    uint16_t room_below, room_above; /* how many samples each side may gain before it must move */
    uint16_t window, oldest;
    uint16_t bins, started;
    int32_t ring[]; /* [window], and then uint8_t [bins] */
};

size_t bw_median_size_with(size_t window, unsigned bins);
bw_median *bw_median_init_with(void *memory, size_t window, unsigned bins);

/* Fills the window, as the first push otherwise does. */
void bw_median_start(bw_median *median, int32_t first);

size_t bw_baseline_size_with(unsigned bins);
bw_baseline *bw_baseline_init_with(void *memory, unsigned bins);

/* As bw_baseline_push(), and `delayed` gets the input of BW_BASELINE_DELAY ticks ago. */
void bw_baseline_split(bw_baseline *baseline, const int32_t *in, int32_t *out, int32_t *delayed,
                       size_t count);

/* The inputs that are still being delayed, from the one that has `skip` before it. Returns as many
 * of them as lie in a row, and their number in *count. */
const int32_t *bw_baseline_held(const bw_baseline *baseline, unsigned skip, unsigned *count);

#endif
