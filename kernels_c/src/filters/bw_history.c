#include "bw_history.h"

#include "../bw_common.h"

/* Where a sample of the window lies, in 1/256 tick from the R peak. */
static int32_t position_q8(bw_cut cut, uint32_t sample) {
    return (int32_t)(sample * BW_RATE_HZ * 256 / cut.rate_hz) - BW_MS_TO_TICKS(cut.before_ms * 256);
}

uint32_t bw_cut_before(bw_cut cut) { return (uint32_t)(255 - position_q8(cut, 0)) / 256; }

uint32_t bw_cut_after(bw_cut cut) {
    return (uint32_t)(BW_MAX(0, position_q8(cut, cut.samples - 1u)) + 255) / 256;
}

void bw_history_restart(bw_history *h, uint64_t tick) {
    h->start = h->end = tick;
    h->head = 0;
}

void bw_history_write(bw_history *h, unsigned lead, const int32_t *uv, size_t count) {
    const size_t leads = h->leads, length = h->length;
    int16_t *ring = h->ring + lead;
    for (size_t i = 0, at = h->head; i < count; i++) {
        ring[at * leads] =
            (int16_t)(h->wraps ? ((uv[i] & 0xFFFF) ^ 0x8000) - 0x8000 : BW_CLAMP(uv[i], INT16_MAX));
        if (++at == length) at = 0;
    }
}

void bw_history_advance(bw_history *h, size_t count) {
    h->end += count;
    h->head = (h->head + (uint32_t)count) % h->length;
}

const int16_t *bw_history_at(const bw_history *h, uint64_t tick) {
    return h->ring + (h->head + h->length - (uint32_t)(h->end - tick)) % h->length * h->leads;
}

int bw_history_cut(const bw_history *h, bw_cut cut, uint64_t peak, unsigned leads, int16_t *out) {
    const uint32_t before = bw_cut_before(cut);
    if (peak < h->start + before || peak + bw_cut_after(cut) >= h->end) return 0;
    const uint32_t first = h->head + h->length - (uint32_t)(h->end - peak) - before;
    for (uint32_t sample = 0; sample < cut.samples; sample++) {
        const uint32_t at_q8 = (uint32_t)(position_q8(cut, sample) + (int32_t)before * 256);
        const uint32_t at = (first + at_q8 / 256) % h->length;
        const int32_t part = (int32_t)(at_q8 % 256);
        const int16_t *a = h->ring + at * h->leads;
        const int16_t *b = !part ? a : at + 1 == h->length ? h->ring : a + h->leads;
        for (uint32_t l = 0; l < leads; l++) {
            *out++ = (int16_t)(a[l] + ((b[l] - a[l]) * part) / 256);
        }
    }
    return 1;
}
