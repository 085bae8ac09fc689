/* The baseline is the median of a median, and the signal waits for it. */
#include "../bw_common.h"
#include "bw_median_state.h"

#define SHORT_WINDOW 125
#define LONG_WINDOW 249
/* The short median's ring already delays the signal by its own length. */
#define EXTRA_DELAY (BW_BASELINE_DELAY - SHORT_WINDOW)
#define TICKS_AT_ONCE 64

/* The short median follows, and then the long one. */
struct bw_baseline {
    uint16_t oldest, short_bytes;
    int32_t delayed[EXTRA_DELAY];
};

size_t bw_baseline_size_with(unsigned bins) {
    return BW_ALIGN(sizeof(bw_baseline) + bw_median_size_with(SHORT_WINDOW, bins) +
                    bw_median_size_with(LONG_WINDOW, bins));
}

size_t bw_baseline_size(void) { return bw_baseline_size_with(BW_MANY_BINS); }

static bw_median *long_median(bw_baseline *b) {
    return (bw_median *)(void *)((char *)(b + 1) + b->short_bytes);
}

bw_baseline *bw_baseline_init_with(void *memory, unsigned bins) {
    bw_baseline *b = memory;
    b->oldest = 0;
    b->short_bytes = (uint16_t)bw_median_size_with(SHORT_WINDOW, bins);
    bw_median_init_with(b + 1, SHORT_WINDOW, bins);
    bw_median_init_with(long_median(b), LONG_WINDOW, bins);
    return b;
}

bw_baseline *bw_baseline_init(void *memory) { return bw_baseline_init_with(memory, BW_MANY_BINS); }

void bw_baseline_split(bw_baseline *b, const int32_t *in, int32_t *out, int32_t *delayed,
                       size_t count) {
    bw_median *first = (bw_median *)(void *)(b + 1);
    if (count && !first->started) {
        bw_median_start(first, in[0]);
        for (size_t i = 0; i < EXTRA_DELAY; i++) b->delayed[i] = in[0];
    }
    for (size_t done = 0, some; done < count; done += some) {
        const int32_t *leaving = first->ring + first->oldest;
        int32_t *line = b->delayed + b->oldest;
        some = (size_t)BW_MIN(SHORT_WINDOW - first->oldest, EXTRA_DELAY - b->oldest);
        some = BW_MIN(some, count - done);
        for (size_t i = 0; i < some; i++) {
            delayed[done + i] = line[i];
            line[i] = leaving[i];
        }
        b->oldest = (uint16_t)(b->oldest + some == EXTRA_DELAY ? 0 : b->oldest + some);
        bw_median_push(first, in + done, out + done, some);
    }
    bw_median_push(long_median(b), out, out, count);
    for (size_t i = 0; i < count; i++) out[i] = delayed[i] - out[i];
}

void bw_baseline_push(bw_baseline *b, const int32_t *in, int32_t *out, size_t count) {
    int32_t delayed[TICKS_AT_ONCE];
    for (size_t done = 0; done < count; done += TICKS_AT_ONCE) {
        bw_baseline_split(b, in + done, out + done, delayed, BW_MIN(count - done, TICKS_AT_ONCE));
    }
}

const int32_t *bw_baseline_held(const bw_baseline *b, unsigned skip, unsigned *count) {
    const bw_median *first = (const bw_median *)(const void *)(b + 1);
    const int newer = skip >= EXTRA_DELAY;
    const unsigned length = newer ? SHORT_WINDOW : EXTRA_DELAY;
    if (newer) skip -= EXTRA_DELAY;
    const unsigned at = ((newer ? first->oldest : b->oldest) + skip) % length;
    *count = length - BW_MAX(at, skip);
    return (newer ? first->ring : b->delayed) + at;
}
