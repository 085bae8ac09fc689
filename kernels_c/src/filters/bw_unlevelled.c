#include "bw_unlevelled.h"

#include "../bw_common.h"

static const int32_t *held(const bw_unlevelled *u, unsigned row, uint64_t tick, unsigned *count) {
    return bw_baseline_held(u->chains[row].baseline, (unsigned)(tick - u->older.end), count);
}

void bw_unlevelled_read(const bw_unlevelled *u, unsigned row, uint64_t first, int count,
                        int16_t *out) {
    const bw_history *h = &u->older;
    const size_t leads = h->leads;
    uint16_t *to = (uint16_t *)out;
    const uint16_t *end = to + count;
    unsigned some;
    const uint16_t origin =
        (uint16_t)(first < h->end ? bw_history_at(h, first)[row] : *held(u, row, first, &some));
    for (; to != end && first < h->end; to += some, first += some) {
        const int16_t *at = bw_history_at(h, first);
        const unsigned before_wrap = h->length - (unsigned)(at - h->ring) / h->leads;
        some = BW_MIN(BW_MIN((unsigned)(h->end - first), before_wrap), (unsigned)(end - to));
        for (size_t t = 0; t < some; t++) to[t] = (uint16_t)(at[t * leads + row] - origin);
    }
    for (; to != end; to += some, first += some) {
        const int32_t *at = held(u, row, first, &some);
        some = BW_MIN(some, (unsigned)(end - to));
        for (size_t t = 0; t < some; t++) to[t] = (uint16_t)(at[t] - origin);
    }
}
