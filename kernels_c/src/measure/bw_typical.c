#include "bw_typical.h"

void bw_typical_offer(bw_typical *r, const bw_reading *reading) {
    if (r->offered++ % ((uint64_t)1 << r->halvings)) return;
    if (r->count == BW_TYPICAL_KEPT) {
        r->count /= 2;
        r->halvings += r->halvings < 32;
        for (unsigned i = 1; i < r->count; i++) r->kept[i] = r->kept[2 * i];
    }
    r->kept[r->count++] = *reading;
}

void bw_typical_find(const bw_typical *r, const bw_reading *last, bw_reading *out) {
    const unsigned total = r->count + 1u;
    unsigned judged = 0, raised = 0, leads = 0, wide = 0, timed = 0;
    bw_reading_clear(out);
    for (int v = 0; v < BW_READING_VALUES; v++) {
        int16_t sorted[BW_TYPICAL_KEPT + 1];
        unsigned n = 0;
        for (unsigned i = 0; i < total; i++) {
            const int16_t value = (i < r->count ? &r->kept[i] : last)->value[v];
            if (value == BW_SLOT_UNMEASURED) continue;
            unsigned at = n++;
            for (; at && sorted[at - 1] > value; at--) sorted[at] = sorted[at - 1];
            sorted[at] = value;
        }
        if (3 * n >= total) out->value[v] = (int16_t)((sorted[(n - 1) / 2] + sorted[n / 2]) / 2);
    }
    for (unsigned i = 0; i < total; i++) {
        const bw_reading *each = i < r->count ? &r->kept[i] : last;
        judged += each->judged;
        raised += each->elevation != 0;
        leads |= each->elevation;
        wide += each->wide;
        timed += each->value[BW_READING_QRS] != BW_SLOT_UNMEASURED;
    }
    out->wide = 2 * wide > timed;
    out->judged = !out->wide && 3 * judged >= total;
    out->elevation = (uint16_t)(out->judged && 2 * raised >= judged ? leads : 0);
}
