#include "bw_dominant.h"

#include <string.h>

#include "../bw_cpu.h"
#include "bw_likeness.h"

/* Percent of bw_likeness(), for the slopes around the QRS. */
#define ALIKE 65
#define WORTH_A_SHIFT 92
#define SHIFT_GAIN 8
#define EXPIRY_TICKS (12 * BW_RATE_HZ)
/* In bigeminy the two kinds are equally many, and the one that comes on time must win. */
#define ON_TIME_WEIGHT 3
#define PREMATURE_WEIGHT 1
/* The median is taken so many values at a time. */
#define RUN (BW_BEAT_SAMPLES / 3)

size_t bw_dominant_store_size(unsigned leads) {
    return (size_t)BW_BEATS_KEPT * BW_BEAT_SAMPLES * leads * sizeof(int16_t);
}

void bw_dominant_init(bw_dominant *b, int16_t *store, unsigned leads) {
    memset(b, 0, sizeof *b);
    memset(store, 0, bw_dominant_store_size(leads));
    b->store = store;
    b->leads = (uint8_t)leads;
}

static int likeness(const int16_t *a, const int16_t *b, unsigned leads) {
    const bw_span span = {(uint16_t)(BW_AT_MS(-120) * leads), (uint16_t)(BW_AT_MS(200) * leads),
                          (uint16_t)(3 * leads)};
    return bw_likeness(bw_products_of(a, b, span));
}

void bw_dominant_align(const bw_dominant *b, int16_t *beat) {
    const int leads = b->leads, size = BW_BEAT_SAMPLES * leads;
    unsigned latest = b->next;
    if (!b->dominant) return;
    do {
        latest = (latest + BW_BEATS_KEPT - 1) % BW_BEATS_KEPT;
    } while (!(b->dominant >> latest & 1));
    const int16_t *reference = b->store + latest * (unsigned)size;
    int best = BW_MAX(likeness(beat, reference, b->leads) + SHIFT_GAIN, WORTH_A_SHIFT), by = 0;
    if (best >= 100) return;
    for (int shift = -BW_MAX_SHIFT * leads; shift <= BW_MAX_SHIFT * leads; shift += leads) {
        const int percent = likeness(beat + shift, reference, b->leads);
        if (percent > best) best = percent, by = shift;
    }
    /* The end that is left over repeats its last sample. */
    if (by > 0) {
        for (int i = 0; i < size; i++) beat[i] = beat[i + by < size ? i + by : i - leads];
    } else if (by < 0) {
        for (int i = size - 1; i >= 0; i--) beat[i] = beat[i + by >= 0 ? i + by : i + leads];
    }
}

static unsigned count_bits(unsigned bits) {
    unsigned count = 0;
    for (; bits; bits &= bits - 1) count++;
    return count;
}

bw_match bw_dominant_add(bw_dominant *b, const int16_t *beat, uint64_t tick, int premature,
                         int usable) {
    const size_t size = (size_t)BW_BEAT_SAMPLES * b->leads;
    const unsigned slot = b->next, bit = 1u << slot;
    b->next = (uint8_t)((slot + 1) % BW_BEATS_KEPT);
    memcpy(b->store + slot * size, beat, size * sizeof *beat);
    b->ticks[slot] = (uint32_t)tick;
    b->weight[slot] = premature ? PREMATURE_WEIGHT : ON_TIME_WEIGHT;
    b->alike[slot] = (uint8_t)bit;
    b->dominant &= (uint8_t)~bit;
    b->usable = (uint8_t)(usable ? b->usable | bit : b->usable & ~bit);

    unsigned kept = bit;
    int closest = BW_NO_REPEAT, second = BW_NO_REPEAT;
    for (unsigned j = 0; j < BW_BEATS_KEPT; j++) {
        if ((uint32_t)tick - b->ticks[j] > EXPIRY_TICKS) b->weight[j] = 0;
        if (j == slot || !b->weight[j]) continue;
        kept |= 1u << j;
        b->alike[j] &= (uint8_t)~bit;
        const int percent = likeness(beat, b->store + j * size, b->leads);
        second = BW_MAX(second, BW_MIN(percent, closest));
        closest = BW_MAX(closest, percent);
        if (percent >= ALIKE) {
            b->alike[j] |= (uint8_t)bit;
            b->alike[slot] |= (uint8_t)(1u << j);
        }
    }

    /* Each beat stands for those that resemble it. A tie goes to the kind that already leads,
     * and then to the newest beat. */
    unsigned best = 0, best_votes = 0;
    for (unsigned age = 0; age < BW_BEATS_KEPT; age++) {
        const unsigned j = (slot + BW_BEATS_KEPT - age) % BW_BEATS_KEPT;
        if (!(kept >> j & 1)) continue;
        const unsigned kind = b->alike[j] & kept;
        unsigned votes = (kind & b->dominant) != 0;
        for (unsigned k = 0; k < BW_BEATS_KEPT; k++) votes += 2u * b->weight[k] * (kind >> k & 1);
        if (votes > best_votes) best = kind, best_votes = votes;
    }
    b->dominant = (uint8_t)best;
    if (!(best & bit)) return (bw_match){0, 0, (int8_t)second};
    return (bw_match){(uint8_t)count_bits(best), (uint8_t)count_bits(best & b->usable),
                      (int8_t)second};
}

/* Compilers make vectors of narrow values, but single ones are quicker at a register's width. */
#if defined(BW_AVX2) || defined(__ARM_NEON)
typedef int16_t sample;
#else
typedef int32_t sample;
#endif

#define ORDER(a, b)                                                                                \
    do {                                                                                           \
        const sample less = BW_MIN(a, b);                                                          \
        b = BW_MAX(a, b);                                                                          \
        a = less;                                                                                  \
    } while (0)

BW_INLINE sample middle(sample v0, sample v1, sample v2, sample v3, sample v4, sample v5, sample v6,
                        int of_two) {
    /* clang-format off */
    ORDER(v0, v6); ORDER(v2, v3); ORDER(v4, v5);
    ORDER(v0, v2); ORDER(v1, v4); ORDER(v3, v6);
    ORDER(v0, v1); ORDER(v2, v5); ORDER(v3, v4);
    ORDER(v1, v2); ORDER(v4, v6);
    ORDER(v2, v3); ORDER(v4, v5);
    ORDER(v3, v4);
    /* clang-format on */
    return of_two ? (sample)((v3 + v4) / 2) : v3;
}

/* One sorting network serves any count: the rest of its seven inputs are padded alternately with
 * the lowest and the highest value, which leaves the middle where it is. */
void bw_dominant_median(const bw_dominant *b, int16_t *restrict out) {
    const size_t size = (size_t)BW_BEAT_SAMPLES * b->leads;
    const int16_t *in[BW_BEATS_KEPT];
    int16_t padding[2][RUN];
    size_t steps[BW_BEATS_KEPT];
    unsigned pads = 0;
    for (unsigned i = 0; i < RUN; i++) padding[0][i] = INT16_MIN, padding[1][i] = INT16_MAX;
    for (unsigned j = 0; j < BW_BEATS_KEPT; j++) {
        const int member = (b->dominant & b->usable) >> j & 1;
        in[j] = member ? b->store + j * size : padding[pads++ % 2];
        steps[j] = member ? RUN : 0;
    }
    for (const int16_t *end = out + size; out != end; out += RUN) {
        for (size_t i = 0; i < RUN; i++) {
            out[i] = (int16_t)middle(in[0][i], in[1][i], in[2][i], in[3][i], in[4][i], in[5][i],
                                     in[6][i], pads % 2);
        }
        for (unsigned j = 0; j < BW_BEATS_KEPT; j++) in[j] += steps[j];
    }
}
