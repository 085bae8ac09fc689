/* The 35 Hz low-pass rounds every corner, so each boundary has a fixed offset from where it is
 * seen. Places are ticks of the average beat, unless their name says ms. */
#include "bw_waves.h"

#include "../bw_common.h"

#define R BW_AVERAGE_R
#define TICKS(ms) BW_MS_TO_TICKS(ms)
#define MOST_ROWS BW_MAX_MODEL_LEADS

#define QRS_CORE TICKS(80)
#define ONSET_OFFSET_MS (-9)
#define P_OFFSET_MS (-2)
#define P_HALF TICKS(60)
#define P_USUAL TICKS(112) /* from its peak to the QRS */
#define P_SPREAD TICKS(160)
#define IRREGULAR_PARTS 10
#define OVERLAP_MS 30
#define FAST_RR TICKS(560)
#define T_SPREAD TICKS(68)
#define T_LOBE TICKS(120)
#define T_LOBE_PERCENT 28

typedef struct {
    const int16_t *uv[MOST_ROWS];
    int rows, rr;
    int32_t noise_uv; /* summed over the rows, as every size here is */
} beat;

/* How to walk outwards from the core of the QRS. The bar that a slope must clear is a share of
 * the steepest slope above the noise, and rises on the way, so that P and T are not swallowed. */
typedef struct {
    int8_t direction, reach, half, ahead;
    uint8_t steepest_permille, rise_percent, credit_percent;
} walk;

static const walk TO_ONSET = {-1, TICKS(160), 2, 0, 25, 10, 50};
static const walk TO_J_POINT = {1, TICKS(180), 3, TICKS(40), 55, 3, 200};

static int32_t slope(const int16_t *x, int t, int half) {
    return x[t + half] + x[t + half - 1] - x[t - half] - x[t - half + 1];
}

/* With `ahead`, a slope that goes straight on for so long is as calm as a flat one. */
static int32_t speed(const beat *b, int t, int half, int ahead) {
    int32_t sum = 0;
    for (int r = 0; r < b->rows; r++) {
        const int32_t here = slope(b->uv[r], t, half);
        const int32_t bend = ahead ? here - slope(b->uv[r], t + ahead, half) : here;
        sum += BW_MIN(BW_ABS(here), BW_ABS(bend));
    }
    return sum;
}

/* Ends where the running sum of the slope over the bar is greatest, which carries the walk past
 * the tip of a wave, where the slope is nil. */
static int qrs_edge_ms(const beat *b, const walk *w, int from, int32_t steepest) {
    const int32_t bar = steepest / 8 * w->steepest_permille / 125 + b->noise_uv * 6 / 5;
    /* In a fast rhythm P and T are nearer and steeper. */
    const int rise_percent = w->rise_percent + BW_MAX(0, FAST_RR - b->rr) / 4;
    int32_t sum = 0, best = 0, inside = 1, outside = 0;
    int edge = from;
    for (int t = from + w->direction; BW_ABS(t - R) < w->reach; t += w->direction) {
        const int32_t over =
            speed(b, t, w->half, w->ahead) - bar - bar * BW_ABS(t - from) * rise_percent / 100;
        sum += BW_MIN(over, bar * w->credit_percent / 100);
        if (sum > best) {
            best = sum, edge = t, inside = over, outside = 0;
        } else if (t == edge + w->direction) {
            outside = BW_MIN(over, 0);
        }
    }
    return 4 * edge + w->direction * (int)(4 * inside / (inside - outside));
}

/* Halves `size` at `spread` ticks from where the wave is expected. */
static int32_t likely(int32_t size, int off, int spread) {
    return size / 4 * (256 * spread * spread / (spread * spread + off * off)) / 64 + (size > 0);
}

/* Where the limb that is steepest at `steep` levels off on the way to `far`: the corner that makes
 * the largest trapezium under it, along the limb's own direction. */
static int corner(const beat *b, int steep, int far, int half) {
    const int direction = far > steep ? 1 : -1, length = BW_ABS(far - steep);
    int32_t along[MOST_ROWS];
    int64_t best = INT64_MIN;
    int at = steep;
    for (int r = 0; r < b->rows; r++) along[r] = direction * slope(b->uv[r], steep, half);
    for (int i = 0; i <= length; i++) {
        const int t = steep + direction * i;
        int64_t height = 0;
        for (int r = 0; r < b->rows; r++) {
            const int16_t *x = b->uv[r];
            const int32_t rise =
                x[t - 1] + 2 * x[t] + x[t + 1] - x[steep - 1] - 2 * x[steep] - x[steep + 1];
            height += (int64_t)along[r] * rise;
        }
        const int64_t area = height * (length - i + TICKS(32));
        if (area > best) best = area, at = t;
    }
    return at;
}

/* Six times the height of a hump at `t`, over its two feet. */
static int32_t hump(const beat *b, int t, int onset) {
    const int left = t - P_HALF, right = BW_MIN(t + P_HALF, onset - 2);
    int32_t sum = 0;
    for (int r = 0; r < b->rows; r++) {
        const int16_t *x = b->uv[r];
        int32_t height = 0;
        for (int i = -1; i <= 1; i++) height += 2 * x[t + i] - x[left + i] - x[right + i];
        sum += BW_ABS(height);
    }
    return sum;
}

static int p_onset(const beat *b, int onset, int rr, int irregular) {
    enum { HALF = 5 };
    const int first = BW_MAX(P_HALF + 1, onset - BW_MAX(TICKS(140), rr * 35 / 100));
    int32_t best = 0;
    int peak = 0, steep = 0;
    for (int t = first; t < onset - TICKS(32); t++) {
        const int32_t size = likely(hump(b, t, onset), t - onset + P_USUAL, P_SPREAD);
        if (size > best) best = size, peak = t;
    }
    /* Fibrillation averages out, and leaves little beside the scatter of the beats. */
    if (best <= (irregular ? 12 : 4) * b->noise_uv + 6) return 0;
    best = INT32_MIN;
    for (int t = peak - 2; t >= peak - TICKS(40); t--) {
        int32_t sum = 0;
        for (int r = 0; r < b->rows; r++) {
            const int16_t *x = b->uv[r];
            sum += x[peak] > x[peak - P_HALF] ? slope(x, t, HALF) : -slope(x, t, HALF);
        }
        if (sum > best) best = sum, steep = t;
    }
    return corner(b, steep, BW_MAX(1, steep - TICKS(72)), HALF);
}

/* A limb that ends a wave leads back to the PR level; any other counts for a third. */
static int32_t homing(const beat *b, const int32_t *pr_uv, int t, int half) {
    int32_t sum = 0;
    for (int r = 0; r < b->rows; r++) {
        const int32_t here = slope(b->uv[r], t, half);
        sum += (here < 0) == (b->uv[r][t - half] > pr_uv[r]) ? BW_ABS(here) : BW_ABS(here) / 3;
    }
    return sum;
}

/* Follows the steepest limb near where T should fall, or a fair second lobe just after it. */
static int t_end(const beat *b, int onset, int j_point, int rr, int next_wave) {
    enum { HALF = 6, LAST = BW_AVERAGE_TICKS - 1 - HALF };
    const int first = j_point + TICKS(48), last = BW_MIN(LAST, next_wave - TICKS(12));
    const int usual = j_point + TICKS(140) + BW_MIN(rr, TICKS(1320)) * 15 / 100;
    int32_t pr_uv[MOST_ROWS], best = 0, before = INT32_MAX, here = INT32_MAX, height = 0;
    int first_lobe = 0, steep = 0;
    for (int r = 0; r < b->rows; r++) pr_uv[r] = bw_average_level(b->uv[r], onset - 5, 4);
    for (int t = first - 1; t < last; t++) {
        const int32_t next = homing(b, pr_uv, t + 1, HALF);
        if (t > first && here >= before && here > next) {
            const int32_t size = likely(here, t - usual, T_SPREAD);
            if (size > best) {
                best = size, height = here, first_lobe = steep = t;
            } else if (t <= first_lobe + T_LOBE &&
                       size >= best * T_LOBE_PERCENT / 100 + b->noise_uv * 3 / 2) {
                steep = t;
            }
        }
        before = here, here = next;
    }
    if (height <= b->noise_uv) return 0;
    const int far = BW_MIN(BW_AVERAGE_TICKS - 2, BW_MIN(last + 4, steep + T_LOBE));
    const int end = corner(b, steep, far, HALF);
    return end < BW_AVERAGE_TICKS - 2 ? end : 0;
}

bw_waves bw_waves_find(const bw_average *a, unsigned rows) {
    bw_waves w = {0, 0, 0, 0};
    beat b = {{0}, 0, a->rr_q4 ? a->rr_q4 / 16 : TICKS(1000), 0};
    int32_t speeds[2 * QRS_CORE + 1], steepest = 0;
    for (unsigned r = 0; r < a->rows; r++) {
        if (!(rows >> r & 1)) continue;
        b.uv[b.rows++] = a->row[r].uv;
        b.noise_uv += a->row[r].noise_q4;
    }
    b.noise_uv /= 16;
    for (int i = 0; i <= 2 * QRS_CORE; i++) {
        speeds[i] = speed(&b, R - QRS_CORE + i, 2, 0);
        steepest = BW_MAX(steepest, speeds[i]);
    }
    if (!steepest) return w;
    int first = 0, last = 2 * QRS_CORE;
    while (2 * speeds[first] < steepest) first++;
    while (2 * speeds[last] < steepest) last--;
    w.qrs_onset =
        (int16_t)(qrs_edge_ms(&b, &TO_ONSET, R - QRS_CORE + first, steepest) + ONSET_OFFSET_MS);
    w.j_point = (int16_t)qrs_edge_ms(&b, &TO_J_POINT, R - QRS_CORE + last, steepest);

    const int onset = TICKS(w.qrs_onset), rr = b.rr;
    const int p = p_onset(&b, onset, rr, a->rr_spread_q4 * IRREGULAR_PARTS > a->rr_q4);
    /* In a fast rhythm P sits on the end of T, which may then run up to the next QRS. */
    const int lead_in = p && rr > FAST_RR ? BW_MIN(onset - p, TICKS(240)) : TICKS(80);
    w.p_onset = (int16_t)(p ? 4 * p + P_OFFSET_MS : 0);
    w.t_end = (int16_t)(4 * t_end(&b, onset, TICKS(w.j_point), rr, onset + rr - lead_in));
    /* A P wave cannot be told from the T wave that it starts in. */
    if (w.p_onset + 4 * rr < w.t_end - OVERLAP_MS) w.p_onset = 0;
    return w;
}
