/* Nothing is kept sorted. Counting the samples below and above the median says when it has to
 * move, and it then moves to the nearest value on that side, which one scan of the ring finds.
 * That needs half the memory of a heap, and the scan is branch-free vector work. */
#include "bw_median.h"

#include "../bw_common.h"
#include "../bw_cpu.h"

#if defined(BW_AVX2)
#include <immintrin.h>
#elif defined(BW_NEON)
#include <arm_neon.h>
#endif

struct bw_median {
    int32_t value;
    uint16_t below, above;
    uint16_t window, oldest;
    /* Where the median came from, so that a move back needs no scan: the `span` values from
     * `span_start` lie between there and here. 0 once a sample has entered or left that span. */
    uint32_t span_start, span;
    uint16_t previous_copies;
    uint8_t came_up, started;
    int32_t ring[];
};

typedef struct {
    uint32_t value;
    unsigned copies;
} neighbour;

/* How far x lies beyond `from`, less one. Values on the other side wrap to larger distances. */
#define DISTANCE(x, from, up) ((up) ? (x) - ((from) + 1u) : ((from) - 1u) - (x))

#define VISIT(x, up)                                                                               \
    do {                                                                                           \
        uint32_t distance = DISTANCE(x, from, up);                                                 \
        if (distance <= least) {                                                                   \
            copies = distance == least ? copies + 1 : 1;                                           \
            least = distance;                                                                      \
        }                                                                                          \
    } while (0)

/* Unrolled by hand, since firmware is often built for size. */
#define SCAN(up)                                                                                   \
    do {                                                                                           \
        for (; end - x >= 4; x += 4) {                                                             \
            VISIT(x[0], up);                                                                       \
            VISIT(x[1], up);                                                                       \
            VISIT(x[2], up);                                                                       \
            VISIT(x[3], up);                                                                       \
        }                                                                                          \
        for (; x < end; x++) VISIT(*x, up);                                                        \
    } while (0)

static neighbour nearest_plain(const uint32_t *x, size_t count, uint32_t from, int up) {
    const uint32_t *end = x + count;
    uint32_t least = UINT32_MAX;
    unsigned copies = 0;
    if (up) {
        SCAN(1);
    } else {
        SCAN(0);
    }
    return (neighbour){up ? from + 1u + least : from - 1u - least, copies};
}

#if defined(BW_AVX2) || defined(BW_NEON)
/* A ring's last vector overlaps the one before it; this hides the lanes already counted. */
static const int32_t TAIL_MASK[16] = {0, 0, 0, 0, 0, 0, 0, 0, -1, -1, -1, -1, -1, -1, -1, -1};
#endif

#if defined(BW_AVX2)
#define LOAD(at) _mm256_loadu_si256((const __m256i *)(at))

BW_TARGET_AVX2 static neighbour nearest_avx2(const uint32_t *x, size_t count, uint32_t from,
                                             int up) {
    /* Flipping every bit reverses the order, so one loop serves both directions. */
    const __m256i flip = _mm256_set1_epi32(up - 1);
    const __m256i origin = _mm256_set1_epi32((int32_t)((up ? from : ~from) + 1u));
    const __m256i tail = LOAD(x + count - 8);
#define BEYOND(v) _mm256_sub_epi32(_mm256_xor_si256(v, flip), origin)
    __m256i a = BEYOND(tail), b = a;
    size_t i;
    for (i = 0; i + 16 <= count; i += 16) {
        a = _mm256_min_epu32(a, BEYOND(LOAD(x + i)));
        b = _mm256_min_epu32(b, BEYOND(LOAD(x + i + 8)));
    }
    if (count & 8) a = _mm256_min_epu32(a, BEYOND(LOAD(x + i)));
    a = _mm256_min_epu32(a, b);
    a = _mm256_min_epu32(a, _mm256_permute2x128_si256(a, a, 1));
    a = _mm256_min_epu32(a, _mm256_shuffle_epi32(a, 0x4e));
    a = _mm256_min_epu32(a, _mm256_shuffle_epi32(a, 0xb1));
    const __m256i value = _mm256_xor_si256(_mm256_add_epi32(a, origin), flip);

    a = _mm256_and_si256(_mm256_cmpeq_epi32(tail, value), LOAD(TAIL_MASK + (count & 7)));
    b = _mm256_setzero_si256();
    for (i = 0; i + 16 <= count; i += 16) {
        a = _mm256_add_epi32(a, _mm256_cmpeq_epi32(LOAD(x + i), value));
        b = _mm256_add_epi32(b, _mm256_cmpeq_epi32(LOAD(x + i + 8), value));
    }
    if (count & 8) a = _mm256_add_epi32(a, _mm256_cmpeq_epi32(LOAD(x + i), value));
    a = _mm256_add_epi32(a, b);
    __m128i sum = _mm_add_epi32(_mm256_castsi256_si128(a), _mm256_extracti128_si256(a, 1));
    sum = _mm_add_epi32(sum, _mm_shuffle_epi32(sum, 0x4e));
    sum = _mm_add_epi32(sum, _mm_shuffle_epi32(sum, 0xb1));
    return (neighbour){(uint32_t)_mm_cvtsi128_si32(_mm256_castsi256_si128(value)),
                       (unsigned)-_mm_cvtsi128_si32(sum)};
}
#elif defined(BW_NEON)
static neighbour nearest_neon(const uint32_t *x, size_t count, uint32_t from, int up) {
    /* Flipping every bit reverses the order, so one loop serves both directions. */
    const uint32_t flip = up ? 0 : UINT32_MAX, origin = (from ^ flip) + 1u;
    const uint32x4_t flips = vdupq_n_u32(flip), origins = vdupq_n_u32(origin);
    const uint32x4_t tail_a = vld1q_u32(x + count - 8), tail_b = vld1q_u32(x + count - 4);
#define BEYOND(v) vsubq_u32(veorq_u32(v, flips), origins)
    uint32x4_t a = BEYOND(tail_a), b = BEYOND(tail_b);
    for (size_t i = 0; i + 8 <= count; i += 8) {
        a = vminq_u32(a, BEYOND(vld1q_u32(x + i)));
        b = vminq_u32(b, BEYOND(vld1q_u32(x + i + 4)));
    }
    a = vminq_u32(a, b);
    uint32x2_t half = vmin_u32(vget_low_u32(a), vget_high_u32(a));
    const uint32_t value = (vget_lane_u32(vpmin_u32(half, half), 0) + origin) ^ flip;

    const uint32x4_t values = vdupq_n_u32(value);
    const uint32_t *mask = (const uint32_t *)TAIL_MASK + (count & 7);
    a = vandq_u32(vceqq_u32(tail_a, values), vld1q_u32(mask));
    b = vandq_u32(vceqq_u32(tail_b, values), vld1q_u32(mask + 4));
    for (size_t i = 0; i + 8 <= count; i += 8) {
        a = vaddq_u32(a, vceqq_u32(vld1q_u32(x + i), values));
        b = vaddq_u32(b, vceqq_u32(vld1q_u32(x + i + 4), values));
    }
    a = vaddq_u32(a, b);
    half = vadd_u32(vget_low_u32(a), vget_high_u32(a));
    return (neighbour){value, 0u - vget_lane_u32(vpadd_u32(half, half), 0)};
}
#endif

static neighbour nearest(const bw_median *m, int up) {
    const uint32_t *ring = (const uint32_t *)m->ring, from = (uint32_t)m->value;
#if defined(BW_AVX2)
    if (m->window >= 8 && BW_HAS_AVX2()) return nearest_avx2(ring, m->window, from, up);
#elif defined(BW_NEON)
    if (m->window >= 8) return nearest_neon(ring, m->window, from, up);
#endif
    return nearest_plain(ring, m->window, from, up);
}

size_t bw_median_size(size_t window) {
    if (window < 1 || window > BW_MEDIAN_MAX_WINDOW) return 0;
    return BW_ALIGN(sizeof(bw_median) + window * sizeof(int32_t));
}

bw_median *bw_median_init(void *memory, size_t window) {
    bw_median *m = memory;
    m->below = m->above = m->oldest = 0;
    m->window = (uint16_t)window;
    m->span_start = m->span = 0;
    m->previous_copies = 0;
    m->came_up = m->started = 0;
    return m;
}

static void start(bw_median *m, int32_t first) {
    for (size_t i = 0; i < m->window; i++) m->ring[i] = first;
    m->value = first;
    m->started = 1;
}

static inline int32_t step(bw_median *m, int32_t x) {
    const unsigned window = m->window, at = m->oldest;
    const int32_t leaving = m->ring[at], value = m->value;
    unsigned below = m->below + (unsigned)(x < value) - (unsigned)(leaving < value);
    unsigned above = m->above + (unsigned)(x > value) - (unsigned)(leaving > value);
    m->ring[at] = x;
    m->oldest = (uint16_t)(at + 1 == window ? 0 : at + 1);
    const uint32_t touch = BW_MIN((uint32_t)x - m->span_start, (uint32_t)leaving - m->span_start);
    m->span &= 0u - (touch >= m->span);
    const int up = above > (window - 1) / 2;
    if (up | (below > window / 2)) {
        const uint32_t from = (uint32_t)value;
        const neighbour back = {up ? from + m->span : from - m->span, m->previous_copies};
        const neighbour next = ((m->span != 0) & (m->previous_copies != 0) & (up != m->came_up))
                                   ? back
                                   : nearest(m, up);
        const unsigned beyond = up ? above : below;
        m->span_start = up ? from : next.value + 1u;
        m->span = up ? next.value - from : from - next.value;
        m->previous_copies = (uint16_t)(window - below - above);
        m->came_up = (uint8_t)up;
        m->value = (int32_t)next.value;
        below = up ? window - beyond : beyond - next.copies;
        above = window - below - next.copies;
    }
    m->below = (uint16_t)below;
    m->above = (uint16_t)above;
    return m->value;
}

void bw_median_push(bw_median *median, const int32_t *in, int32_t *out, size_t count) {
    if (count && !median->started) start(median, in[0]);
    for (size_t i = 0; i < count; i++) out[i] = step(median, in[i]);
}

#define SHORT_WINDOW 125
#define LONG_WINDOW 249
/* The short median's ring already delays the signal by its own length. */
#define EXTRA_DELAY (BW_BASELINE_DELAY - SHORT_WINDOW)

struct bw_baseline {
    bw_median *first, *second;
    size_t oldest;
    int32_t delayed[EXTRA_DELAY];
};

size_t bw_baseline_size(void) {
    return BW_ALIGN(sizeof(bw_baseline)) + bw_median_size(SHORT_WINDOW) +
           bw_median_size(LONG_WINDOW);
}

bw_baseline *bw_baseline_init(void *memory) {
    bw_baseline *b = memory;
    char *medians = (char *)memory + BW_ALIGN(sizeof(bw_baseline));
    b->first = bw_median_init(medians, SHORT_WINDOW);
    b->second = bw_median_init(medians + bw_median_size(SHORT_WINDOW), LONG_WINDOW);
    b->oldest = 0;
    return b;
}

void bw_baseline_push(bw_baseline *b, const int32_t *in, int32_t *out, size_t count) {
    bw_median *first = b->first, *second = b->second;
    if (count && !first->started) {
        start(first, in[0]);
        start(second, in[0]);
        for (size_t i = 0; i < EXTRA_DELAY; i++) b->delayed[i] = in[0];
    }
    for (size_t i = 0; i < count; i++) {
        const int32_t signal = b->delayed[b->oldest];
        b->delayed[b->oldest] = first->ring[first->oldest];
        b->oldest = b->oldest + 1 == EXTRA_DELAY ? 0 : b->oldest + 1;
        out[i] = signal - step(second, step(first, in[i]));
    }
}
