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

static void store(int16_t *to, size_t stride, const int32_t *uv, size_t count, int wraps) {
    if (wraps) {
        for (size_t i = 0; i < count; i++) ((uint16_t *)to)[i * stride] = (uint16_t)uv[i];
    } else {
        for (size_t i = 0; i < count; i++) to[i * stride] = (int16_t)BW_CLAMP(uv[i], INT16_MAX);
    }
}

void bw_history_write(bw_history *h, unsigned lead, const int32_t *uv, size_t count) {
    for (size_t at = h->head, some; count; at = 0, uv += some, count -= some) {
        some = BW_MIN(count, h->length - at);
        store(h->ring + at * h->leads + lead, h->leads, uv, some, h->wraps);
    }
}

void bw_history_advance(bw_history *h, size_t count) {
    h->end += count;
    h->head = (h->head + (uint32_t)count) % h->length;
}

const int16_t *bw_history_at(const bw_history *h, uint64_t tick) {
    return h->ring + (h->head + h->length - (uint32_t)(h->end - tick)) % h->length * h->leads;
}

/* A window whose samples all fall on ticks, `step` apart. */
static void cut_ticks(const bw_history *h, size_t at, size_t step, size_t samples, size_t leads,
                      int16_t *out) {
    const size_t stride = step * h->leads;
    for (size_t some; samples; samples -= some, out += some * leads) {
        some = BW_MIN(samples, (h->length - at - 1) / step + 1);
        for (size_t l = 0; l < leads; l++) {
            const int16_t *from = h->ring + at * h->leads + l;
            for (size_t i = 0; i < some; i++) out[i * leads + l] = from[i * stride];
        }
        at = (at + some * step) % h->length;
    }
}

int bw_history_cut(const bw_history *h, bw_cut cut, uint64_t peak, unsigned leads, int16_t *out) {
    const uint32_t before = bw_cut_before(cut);
    if (peak < h->start + before || peak + bw_cut_after(cut) >= h->end) return 0;
    const uint32_t first = h->head + h->length - (uint32_t)(h->end - peak) - before;
    if (BW_RATE_HZ % cut.rate_hz == 0 && cut.before_ms % 4 == 0) {
        cut_ticks(h, first % h->length, BW_RATE_HZ / cut.rate_hz, cut.samples, leads, out);
        return 1;
    }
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
