#include "bw_complex.h"

#define AT(ring, step) (ring)[(uint32_t)(step) & (BW_COMPLEX_RING - 1)]
/* The envelope is the magnitude under a triangle: two moving sums of this many steps. */
#define BOX 7
/* A peak is a candidate once it has stood for this many steps. */
#define HOLD 12
/* The mark weighs the energy within this many steps, and may move its window by DRIFT. */
#define REACH 12
#define DRIFT 6
/* The level of a slice's sum, raised by this, compares with the envelope's. */
#define SLICE_TO_ENVELOPE 231
/* An R wave of about 0.03 mV. */
#define LEAST_LEVEL 600
/* Hum or noise that starts or stops with the signal looks like a spike at its very edge. */
#define EDGE_TICKS 5
#define FLOOR_SLICES 24

/* The centre of the energy around `step`, in ticks from it, rounded down because the smoothing
 * lags by a half. Unlike the highest sample, it cannot
 * jump from R to S when the two are nearly equal. */
static int32_t centre(const bw_complex_finder *f, int32_t step, int32_t shift) {
    int32_t mass = 1, moment = 0;
    for (int32_t i = 0; i <= 2 * REACH; i++) {
        int32_t size = bw_min32(AT(f->magnitude, step - REACH + i) >> shift, 1023);
        mass += size * size;
        moment += size * size * i;
    }
    return 2 * moment / mass - 2 * REACH;
}

/* A second difference of the wave; the longer the lag, the lower the band. */
static int32_t bend(const uint32_t *wave, int lag) {
    uint32_t bent = 2 * wave[0] - wave[-lag] - wave[lag];
    return bent >> 31 ? -(int32_t)((0 - bent) >> 3) : (int32_t)(bent >> 3);
}

static void describe(const bw_complex_finder *f, int32_t step, bw_candidate *c) {
    enum { QUICK = 2, SLOW = 6, SPAN = BW_SHAPE_POINTS + 2 * SLOW };
    uint32_t wave[SPAN];
    int32_t shape[BW_SHAPE_POINTS], quick = 0, slow = 0;
    for (int i = 0; i < SPAN; i++) wave[i] = AT(f->wave, step - SPAN / 2 + 1 + i);
    for (int i = 0; i < BW_SHAPE_POINTS; i++) {
        shape[i] = bend(wave + SLOW + i, QUICK);
        quick = bw_max32(quick, bw_abs32(shape[i]));
        slow = bw_max32(slow, bw_abs32(bend(wave + SLOW + i, SLOW)));
    }
    c->sharpness = (int16_t)(bw_log2((uint32_t)quick) - bw_log2((uint32_t)slow));
    int32_t shift = bw_max32(0, bw_top_bit((uint32_t)quick) - 6);
    for (int i = 0; i < BW_SHAPE_POINTS; i++) {
        int32_t size = bw_abs32(shape[i]) >> shift;
        c->shape[i] = (int8_t)(shape[i] < 0 ? -size : size);
    }
}

/* `step` is the latest, and stands for tick `now`. */
static void measure(const bw_complex_finder *f, bw_qrs_select *selector, int32_t loss, int32_t step,
                    uint64_t now, uint64_t end) {
    bw_candidate c;
    int32_t level = bw_log2((uint32_t)f->peak);
    c.level = (int16_t)(level + loss);
    c.floor = (int16_t)(f->floor / 16);
    if (level < LEAST_LEVEL || !bw_qrs_select_wants(selector, (uint32_t)now, c.level, c.floor))
        return;

    int32_t top = step - HOLD - (BOX - 1), shift = bw_max32(0, bw_top_bit((uint32_t)f->peak) - 12);
    int32_t offset = centre(f, top, shift), drift = bw_clamp32(offset / 2, -DRIFT, DRIFT);
    if (drift)
        offset = bw_clamp32(2 * drift + centre(f, top + drift, shift), -2 * DRIFT, 2 * DRIFT);
    uint32_t age = (uint32_t)(2 * (HOLD + BOX - 1 + BW_BAND_LAG) + 4 - offset);
    if (age + EDGE_TICKS > now || now - age + EDGE_TICKS >= end) return;
    c.tick = (uint32_t)(now - age);
    describe(f, top + (offset + 2 * DRIFT) / 2 - DRIFT - BW_BAND_LAG, &c);
    bw_qrs_select_offer(selector, &c);
}

static void follow_floor(bw_complex_finder *f, bw_qrs_select *selector, int32_t total,
                         int32_t loss) {
    int32_t error = 16 * (bw_log2((uint32_t)total + 4) + SLICE_TO_ENVELOPE + loss) - f->floor;
    if (f->slices >= FLOOR_SLICES) {
        f->floor += error / FLOOR_SLICES;
        return;
    }
    f->floor += error / ++f->slices;
    /* The first candidates had little but themselves to be compared with. */
    for (unsigned i = 0; i < selector->count; i++)
        selector->pending[i].floor = (int16_t)(f->floor / 16);
}

void bw_complex_slice(bw_complex_finder *f, bw_qrs_select *selector, int32_t loss, uint64_t now,
                      uint64_t end) {
    int32_t total = 0, first = f->next;
    if (!f->slices)
        for (int i = BW_SLICE_STEPS; i < BW_COMPLEX_RING; i++) f->wave[i] = f->wave[0];
    for (int32_t step = first; step < first + BW_SLICE_STEPS; step++) {
        total += f->magnitude[step];
        f->slope += f->magnitude[step] - 2 * AT(f->magnitude, step - BOX) +
                    AT(f->magnitude, step - 2 * BOX);
        f->envelope += f->slope;
        if (f->envelope > f->peak && f->slope > 0) {
            f->peak = f->envelope;
            f->peak_age = 0;
        } else if (f->peak && ++f->peak_age == HOLD) {
            uint32_t ahead = 2 * (uint32_t)(first + BW_SLICE_STEPS - 1 - step);
            measure(f, selector, loss, step, now - ahead, end);
            f->peak = 0;
        }
    }
    f->next = (uint8_t)((first + BW_SLICE_STEPS) % BW_COMPLEX_RING);
    follow_floor(f, selector, total, loss);
}
