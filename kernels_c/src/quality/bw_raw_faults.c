#include "bw_raw_faults.h"

#include <string.h>

#include "../bw_common.h"

/* Clipping is a run of equal values at the second's extreme, with a steep side. A real wave that
 * is merely flat at the top, or coarsely quantised, approaches its extreme gently. */
#define PLATEAU_SAMPLES 3
#define PLATEAU_EDGE_UV 40
/* An AD8232 shaves tall R waves at 1.5 mV, and the models are trained for that. Rails any closer
 * together take the Q, ST and T with them. */
#define WIDE_RAILS_UV 1400
#define WIDE_RAILS_MS 100
#define NARROW_RAILS_MS 16

/* Limb leads are compared at the QRS, on sums over 20 ms, where hum and wander hardly count. */
#define BOX_MS 20
#define MISMATCH_UV 40
#define MISMATCH_SHARE 4

/* A second's range starts from the sample before it, so that no step falls between two. */
static void clear(bw_raw_faults *w, const bw_leads *leads) {
    for (bw_rail *r = w->rails; r < w->rails + leads->needed_count; r++) {
        r->high = w->fresh ? INT32_MIN : r->last;
        r->low = w->fresh ? INT32_MAX : r->last;
        r->top = INT32_MIN;
        r->bottom = INT32_MAX;
        r->at_top = r->at_bottom = 0;
    }
    w->steepest = w->residual = 0;
}

void bw_raw_faults_init(bw_raw_faults *w, bw_rail *rails, const bw_leads *leads,
                        uint32_t rate_millihz) {
    memset(w, 0, sizeof *w);
    w->rails = rails;
    w->stride = (uint16_t)BW_MAX(1, rate_millihz / (BW_RATE_HZ * 1000));
    w->pick_hz = (uint16_t)(rate_millihz / 1000 / w->stride);
    w->box = (uint16_t)((w->pick_hz * BOX_MS + 500) / 1000);
    bw_raw_faults_restart(w);
    clear(w, leads);
}

void bw_raw_faults_restart(bw_raw_faults *w) {
    w->skip = w->boxed = 0;
    w->fresh = w->limb_fresh = 1;
    memset(w->limb_sums, 0, sizeof w->limb_sums);
}

static void end_plateau(bw_rail *r, int32_t level, unsigned run, int32_t entry, int32_t exit) {
    if (level >= r->top && BW_MAX(entry, exit) >= PLATEAU_EDGE_UV) {
        r->at_top = (uint16_t)(run + (level == r->top ? r->at_top : 0));
        r->top = level;
    }
    if (level <= r->bottom && BW_MIN(entry, exit) <= -PLATEAU_EDGE_UV) {
        r->at_bottom = (uint16_t)(run + (level == r->bottom ? r->at_bottom : 0));
        r->bottom = level;
    }
}

static int is_steep(uint32_t step) {
    return step + (PLATEAU_EDGE_UV - 1) >= 2 * PLATEAU_EDGE_UV - 1;
}

/* After a gentle step, no plateau counts until there is a steep one. Takes the samples before that,
 * which are nearly all, and returns how many. */
static size_t pass_gentle(bw_rail *r, const int32_t *samples, size_t step, size_t count) {
    int32_t last = r->last, high = r->high, low = r->low;
    size_t passed = 0, same = 0;
    for (const int32_t *x = samples;; x += step) {
        if (is_steep((uint32_t)*x - (uint32_t)last) || (uint32_t)*x + BW_MAX_UV > 2u * BW_MAX_UV)
            break;
        last = *x;
        high = BW_MAX(high, last);
        low = BW_MIN(low, last);
        if (++passed == count) break;
    }
    while (same < passed && samples[(passed - 1 - same) * step] == last) same++;
    if (same == passed && last == r->last) same += r->run;
    r->run = (uint16_t)BW_MIN(same, BW_RATE_HZ);
    r->last = last;
    r->high = high;
    r->low = low;
    return passed;
}

static void follow(bw_rail *r, const int32_t *samples, size_t step, size_t count) {
    for (size_t i = 0; i < count; i++) {
        if (!is_steep((uint32_t)r->entry)) i += pass_gentle(r, samples + i * step, step, count - i);
        if (i == count) return;
        const int32_t x = BW_CLAMP(samples[i * step], BW_MAX_UV), change = x - r->last;
        if (change) {
            if (r->run >= PLATEAU_SAMPLES) end_plateau(r, r->last, r->run, r->entry, -change);
            r->entry = change;
            r->run = 0;
        }
        if (r->run < BW_RATE_HZ) r->run++;
        r->last = x;
        r->high = BW_MAX(r->high, x);
        r->low = BW_MIN(r->low, x);
    }
}

static void compare_limbs(bw_raw_faults *w, const bw_leads *leads) {
    int32_t *steps = w->limb_sums, steepest = 0;
    for (unsigned i = 0; i < leads->limb_count; i++) {
        int32_t *step = &steps[leads->limb_channels[i]];
        const int32_t sum = *step;
        *step = sum - w->limb_last[i];
        w->limb_last[i] = sum;
        steepest = BW_MAX(steepest, BW_ABS(*step));
    }
    if (steepest > w->steepest && !w->limb_fresh) {
        w->steepest = steepest;
        w->residual = 0;
        for (unsigned i = 2; i < leads->limb_count; i++) {
            const int32_t off =
                steps[leads->limb_channels[i]] - bw_leads_mix(&leads->limbs[i], steps);
            w->residual = BW_MAX(w->residual, BW_ABS(off));
        }
    }
    memset(w->limb_sums, 0, sizeof w->limb_sums);
    w->boxed = w->limb_fresh = 0;
}

static void add_limbs(bw_raw_faults *w, const bw_leads *leads, const int32_t *frame) {
    for (unsigned i = 0; i < leads->limb_count; i++) {
        const unsigned c = leads->limb_channels[i];
        if (frame[c] <= BW_SAMPLE_LEAD_OFF) { /* a lead that the model does not need is off */
            memset(w->limb_sums, 0, sizeof w->limb_sums);
            w->boxed = 0;
            w->limb_fresh = 1;
            return;
        }
        w->limb_sums[c] += BW_CLAMP(frame[c], BW_MAX_UV);
    }
    if (++w->boxed == w->box) compare_limbs(w, leads);
}

void bw_raw_faults_push(bw_raw_faults *w, const bw_leads *leads, const int32_t *frames,
                        size_t count) {
    const size_t skip = w->skip, step = (size_t)w->stride * leads->channels;
    const size_t picks = count > skip ? (count - skip - 1) / w->stride + 1 : 0;
    w->skip = (uint16_t)(skip + picks * w->stride - count);
    if (!picks) return;
    frames += skip * leads->channels;
    for (unsigned i = 0; i < leads->needed_count; i++) {
        if (!(leads->gap_channels >> leads->needed[i] & 1)) continue;
        const int32_t *samples = frames + leads->needed[i];
        bw_rail *r = &w->rails[i];
        if (w->fresh) r->last = BW_CLAMP(*samples, BW_MAX_UV), r->entry = 0, r->run = 0;
        follow(r, samples, step, picks);
    }
    w->fresh = 0;
    for (size_t i = 0; leads->limb_count > 2 && i < picks; i++)
        add_limbs(w, leads, frames + i * step);
}

void bw_raw_faults_record(bw_raw_faults *w, const bw_leads *leads) {
    bw_second s = {0, 0, 0};
    for (unsigned i = 0; i < leads->needed_count; i++) {
        const bw_rail *r = &w->rails[i];
        if (r->high < r->low) continue;
        const int32_t range = r->high - r->low;
        const int32_t railed =
            r->at_top * (r->top == r->high) + r->at_bottom * (r->bottom == r->low);
        const int32_t railed_ms = railed * 1000 / w->pick_hz;
        s.range_uv = BW_MAX(s.range_uv, range);
        if (railed_ms >= (range >= WIDE_RAILS_UV ? WIDE_RAILS_MS : NARROW_RAILS_MS)) {
            s.clipped_leads |= (uint16_t)(1u << leads->needed_leads[i]);
        }
    }
    s.mismatch = w->residual > BW_MAX(MISMATCH_UV * w->box, w->steepest / MISMATCH_SHARE);
    w->seconds[w->second % BW_RAW_FAULTS_SECONDS] = s;
}

void bw_raw_faults_next_second(bw_raw_faults *w, const bw_leads *leads) {
    w->second++;
    clear(w, leads);
}

bw_second bw_raw_faults_second(const bw_raw_faults *w, uint32_t second) {
    return w->seconds[second % BW_RAW_FAULTS_SECONDS];
}

int32_t bw_raw_faults_range(const bw_raw_faults *w, uint32_t second, unsigned count) {
    int32_t range = 0;
    for (unsigned back = 0; back < count && back <= second; back++) {
        range = BW_MAX(range, bw_raw_faults_second(w, second - back).range_uv);
    }
    return range;
}
