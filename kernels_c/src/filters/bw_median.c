/* Nothing is kept sorted. Counting the samples below and above the median says when it has to
 * move, and it then moves to the nearest value on that side. A histogram of the values around the
 * median usually holds that one; if not, one scan of the ring finds it. */
#include <string.h>

#include "../bw_common.h"
#include "bw_median_state.h"
#include "bw_nearest.h"

static uint8_t *counts_of(bw_median *m) { return (uint8_t *)(m->ring + m->window); }

/* A bin is a byte, so a longer window has no histogram. */
static unsigned bins_for(size_t window, unsigned bins) { return window <= UINT8_MAX ? bins : 0; }

size_t bw_median_size_with(size_t window, unsigned bins) {
    return sizeof(bw_median) + window * sizeof(int32_t) + bins_for(window, bins);
}

size_t bw_median_size(size_t window) {
    if (window < 1 || window > BW_MEDIAN_MAX_WINDOW) return 0;
    return BW_ALIGN(bw_median_size_with(window, BW_MANY_BINS));
}

bw_median *bw_median_init_with(void *memory, size_t window, unsigned bins) {
    bw_median *m = memset(memory, 0, sizeof *m);
    m->window = (uint16_t)window;
    m->room_below = (uint16_t)(window / 2);
    m->room_above = (uint16_t)((window - 1) / 2);
    m->bins = (uint16_t)bins_for(window, bins);
    return m;
}

bw_median *bw_median_init(void *memory, size_t window) {
    return bw_median_init_with(memory, window, BW_MANY_BINS);
}

/* Places the histogram so that the median is in bin `at`. Values wrap, so its ends may too. */
static void count_around(bw_median *m, unsigned at) {
    const uint32_t *x = (const uint32_t *)m->ring, *end = x + m->window;
    const uint32_t lowest = m->lowest = (uint32_t)m->value - at, bins = m->bins;
    uint8_t *counts = memset(counts_of(m), 0, bins);
    do {
        if (*x - lowest < bins) counts[*x - lowest]++;
    } while (++x != end);
}

/* Moves the median to its neighbour by a scan, and returns how many samples have that value. */
static unsigned jump(bw_median *m, int up) {
    const uint32_t from = (uint32_t)m->value, bins = m->bins;
    const bw_neighbour next = bw_nearest((const uint32_t *)m->ring, m->window, from, up);
    m->value = (int32_t)next.value;
    /* Among values this far apart, a histogram would be left before it had paid for itself. */
    if ((up ? next.value - from : from - next.value) < bins / 4) {
        count_around(m, up ? bins / 4 : bins - bins / 4);
    }
    return next.copies;
}

static inline unsigned move(bw_median *m, const uint8_t *counts, int up) {
    const uint32_t bins = m->bins, step = up ? 1 : UINT32_MAX;
    uint32_t at = (uint32_t)m->value - m->lowest;
    if (at >= bins) return jump(m, up);
#if defined(__GNUC__) && defined(__LP64__)
    /* Eight bins at once, with no branch for a fast processor to guess wrong. */
    uint64_t eight = 0;
    if (at >= 8 && at + 8 < bins) memcpy(&eight, counts + at - 8 + 9 * up, sizeof eight);
    if (eight) {
        const uint32_t above = at + 1 + (uint32_t)__builtin_ctzll(eight) / 8;
        const uint32_t below = at - 1 - (uint32_t)__builtin_clzll(eight) / 8;
        at = below + ((above - below) & (0u - (uint32_t)up));
        m->value = (int32_t)(m->lowest + at);
        return counts[at];
    }
#endif
    do {
        if ((at += step) >= bins) return jump(m, up);
    } while (!counts[at]);
    m->value = (int32_t)(m->lowest + at);
    return counts[at];
}

/* As far as the end of the ring at most. */
static void slide(bw_median *m, const int32_t *in, int32_t *out, size_t count) {
    const unsigned bins = m->bins;
    uint8_t *counts = counts_of(m);
    int32_t *slot = m->ring + m->oldest, value = m->value;
    uint32_t lowest = m->lowest;
    int32_t room_below = m->room_below, room_above = m->room_above;
    for (const int32_t *end = in + count; in != end; in++) {
        const int32_t x = *in, leaving = *slot;
        *slot++ = x;
        if ((uint32_t)x - lowest < bins) counts[(uint32_t)x - lowest]++;
        if ((uint32_t)leaving - lowest < bins) counts[(uint32_t)leaving - lowest]--;
        if (leaving < value) room_below++;
        if (leaving > value) room_above++;
        if (x < value) room_below--;
        if (x > value) room_above--;
        if ((room_below | room_above) < 0) {
            /* The side that has too many has one too many, which leaves the other side full. */
            const int up = room_above < 0;
            const int32_t room = (int32_t)move(m, counts, up) - 1;
            room_above = room & -up;
            room_below = room - room_above;
            value = m->value;
            lowest = m->lowest;
        }
        *out++ = value;
    }
    m->room_below = (uint16_t)room_below;
    m->room_above = (uint16_t)room_above;
    m->oldest = (uint16_t)(m->oldest + count == m->window ? 0 : m->oldest + count);
}

void bw_median_start(bw_median *m, int32_t first) {
    for (size_t i = 0; i < m->window; i++) m->ring[i] = first;
    m->value = first;
    m->started = 1;
    count_around(m, m->bins / 2u);
}

void bw_median_push(bw_median *m, const int32_t *in, int32_t *out, size_t count) {
    if (count && !m->started) bw_median_start(m, in[0]);
    for (size_t some; count; in += some, out += some, count -= some) {
        some = BW_MIN(count, (size_t)(m->window - m->oldest));
        slide(m, in, out, some);
    }
}
