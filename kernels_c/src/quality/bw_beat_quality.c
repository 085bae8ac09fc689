#include "bw_beat_quality.h"

#define FLAT_UV 25
/* "Busy" samples are at least a quarter as steep as the QRS. A sine has 84 % of them. */
#define PLAUSIBLE_BUSY (BW_BEAT_SAMPLES * 66 / 100)
#define CLEAN_BUSY (BW_BEAT_SAMPLES * 33 / 100)
#define LARGEST_UV 15000
#define QRS_TICKS BW_MS_TO_TICKS(100u)

static int32_t distance(const int16_t *beat, unsigned leads, unsigned from, unsigned to) {
    int32_t sum = 0;
    for (unsigned l = 0; l < leads; l++)
        sum += BW_ABS(beat[to * leads + l] - beat[from * leads + l]);
    return sum;
}

/* Whether a lead spends nearly all its time at two levels, and much of it at each. */
static int is_square(const int16_t *x, unsigned leads, int32_t low, int32_t high) {
    const int32_t margin = (high - low) / 4;
    unsigned up = 0, down = 0;
    for (unsigned t = 0; t < BW_BEAT_SAMPLES; t++) {
        up += x[t * leads] > high - margin;
        down += x[t * leads] < low + margin;
    }
    return 3 * BW_MIN(up, down) > BW_BEAT_SAMPLES && 4 * (up + down) > 3 * BW_BEAT_SAMPLES;
}

bw_shape bw_beat_shape(const int16_t *beat, unsigned leads) {
    bw_shape shape = {0, 0, 0, 0};
    int32_t steeper = 0, gentler = 0;
    int square = 0;
    for (unsigned l = 0; l < leads; l++) {
        const int16_t *x = beat + l;
        int32_t high = INT16_MIN, low = INT16_MAX, rise = 0, fall = 0;
        for (unsigned t = 0; t < BW_BEAT_SAMPLES; t++) {
            high = BW_MAX(high, x[t * leads]);
            low = BW_MIN(low, x[t * leads]);
        }
        for (unsigned t = BW_AT_MS(-120); t < BW_AT_MS(120); t++) {
            const int32_t slope = x[(t + 1) * leads] - x[(t - 1) * leads];
            rise = BW_MAX(rise, slope);
            fall = BW_MAX(fall, -slope);
        }
        if (high - low > shape.height_uv) {
            shape.height_uv = high - low;
            square = is_square(x, leads, low, high);
        }
        if (high - low < FLAT_UV) shape.flat_rows |= (uint16_t)(1u << l);
        steeper += BW_MAX(rise, fall);
        gentler += BW_MIN(rise, fall);
    }
    unsigned busy = 0;
    for (unsigned t = 1; t + 1 < BW_BEAT_SAMPLES; t++) {
        busy += 4 * distance(beat, leads, t - 1, t + 1) >= steeper;
    }
    const int wave = !square && 4 * gentler > steeper; /* a step is steep one way only */
    shape.plausible = wave && busy <= PLAUSIBLE_BUSY;
    shape.clean = wave && busy <= CLEAN_BUSY;
    return shape;
}

int32_t bw_beat_raw_range(const bw_signal *signal, uint64_t peak) {
    const uint32_t first = (uint32_t)((peak - QRS_TICKS) / BW_RATE_HZ);
    const uint32_t last = (uint32_t)((peak + QRS_TICKS) / BW_RATE_HZ);
    return bw_raw_faults_range(&signal->raw, last, last - first + 1);
}

bw_fault bw_beat_fault(const bw_signal *signal, uint64_t peak, bw_shape shape, int noise) {
    const bw_leads *leads = &signal->leads;
    const bw_second raw = bw_raw_faults_second(&signal->raw, (uint32_t)(peak / BW_RATE_HZ));
    if (signal->scale_known || !signal->beats_only) {
        if (shape.height_uv > LARGEST_UV) return BW_FAULT(BW_REASON_TOO_LARGE, 0);
        if (raw.clipped_leads) return BW_FAULT(BW_REASON_CLIPPED, raw.clipped_leads);
        if (shape.height_uv < BW_SMALLEST_UV && raw.range_uv < 2 * BW_SMALLEST_UV) {
            return BW_FAULT(BW_REASON_TOO_SMALL, 0);
        }
    }
    if (noise) return BW_FAULT(BW_REASON_NOISE, 0);
    if (signal->beats_only) return BW_FAULT(BW_REASON_NONE, 0);
    if (shape.height_uv < BW_SMALLEST_UV) return BW_FAULT(BW_REASON_TOO_SMALL, 0);
    unsigned flat = 0;
    for (unsigned r = 0; r < leads->model_rows; r++) {
        const int is_read = !(bw_leads_channels(leads, r) & ~(unsigned)leads->gap_channels);
        if (is_read && shape.flat_rows >> r & 1) flat |= leads->row_leads[r];
    }
    return BW_FAULT(flat ? BW_REASON_FLAT : BW_REASON_NONE, flat);
}
