#include "bw_dominant.h"

#include <string.h>

#include "../bw_stage.h"

/* Likeness is 2 a.b / (a.a + b.b) of two beats' slopes around the QRS, in percent. Electrode motion
 * makes blunt waves that resemble each other, so a blunt beat has to repeat more exactly,
 * unless a steady rhythm speaks for it. */
#define ALIKE 65
#define REPEATS_STEADY 74
#define REPEATS_SHARP 78
#define REPEATS_BLUNT 92
#define REPEATS_AMONG 4
#define MAX_SHIFT 4
#define SHIFT_GAIN 8
#define EXPIRY_TICKS (12 * BW_RATE_HZ)
/* In bigeminy the two kinds are equally many, and the one that comes on time must win. */
#define ON_TIME_WEIGHT 3
#define PREMATURE_WEIGHT 1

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
    const size_t lag = 3u * leads, end = (size_t)BW_AT_MS(200) * leads;
    int64_t products = 0, squares = 1;
    for (size_t i = (size_t)BW_AT_MS(-160) * leads; i < end; i++) {
        const int32_t x = a[i + lag] - a[i], y = b[i + lag] - b[i];
        products += (int64_t)x * y;
        squares += (int64_t)x * x + (int64_t)y * y;
    }
    return (int)(200 * products / squares);
}

void bw_dominant_align(const bw_dominant *b, int16_t *beat) {
    const int leads = b->leads, size = BW_BEAT_SAMPLES * leads;
    unsigned latest = b->next;
    if (!b->dominant) return;
    do {
        latest = (latest + BW_BEATS_KEPT - 1) % BW_BEATS_KEPT;
    } while (!(b->dominant >> latest & 1));
    const int16_t *reference = b->store + latest * (unsigned)size;
    int best = BW_MAX(likeness(beat, reference, b->leads) + SHIFT_GAIN, REPEATS_BLUNT), by = 0;
    if (best >= 100) return;
    for (int shift = -MAX_SHIFT * leads; shift <= MAX_SHIFT * leads; shift += leads) {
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

bw_match bw_dominant_add(bw_dominant *b, const int16_t *beat, uint64_t tick, bw_timing timing,
                         int sharp) {
    const size_t size = (size_t)BW_BEAT_SAMPLES * b->leads;
    const unsigned slot = b->next, bit = 1u << slot;
    b->next = (uint8_t)((slot + 1) % BW_BEATS_KEPT);
    memcpy(b->store + slot * size, beat, size * sizeof *beat);
    b->ticks[slot] = (uint32_t)tick;
    b->weight[slot] = timing == BW_PREMATURE ? PREMATURE_WEIGHT : ON_TIME_WEIGHT;
    b->alike[slot] = (uint8_t)bit;
    b->dominant &= (uint8_t)~bit;

    const int bar = timing == BW_STEADY ? REPEATS_STEADY : sharp ? REPEATS_SHARP : REPEATS_BLUNT;
    unsigned kept = bit, repeats = 0;
    for (unsigned j = 0; j < BW_BEATS_KEPT; j++) {
        if ((uint32_t)tick - b->ticks[j] > EXPIRY_TICKS) b->weight[j] = 0;
        if (j == slot || !b->weight[j]) continue;
        kept |= 1u << j;
        b->alike[j] &= (uint8_t)~bit;
        const int percent = likeness(beat, b->store + j * size, b->leads);
        repeats += (slot + BW_BEATS_KEPT - j) % BW_BEATS_KEPT <= REPEATS_AMONG && percent >= bar;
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
    bw_match match = {(uint8_t)(best & bit ? count_bits(best) : 0), 0};
    if (repeats >= 2) {
        match.vote = sharp || timing == BW_STEADY ? 2 : 1;
    } else if (count_bits(kept) > 2) {
        match.vote = -1;
    }
    return match;
}

#define ORDER(a, b)                                                                                \
    do {                                                                                           \
        const int16_t less = BW_MIN(a, b);                                                         \
        b = BW_MAX(a, b);                                                                          \
        a = less;                                                                                  \
    } while (0)

/* One sorting network serves any count: the rest of its seven inputs are padded alternately with
 * the lowest and the highest value, which leaves the middle where it is. */
void bw_dominant_median(const bw_dominant *b, int16_t *restrict out) {
    const size_t size = (size_t)BW_BEAT_SAMPLES * b->leads;
    const int16_t *in[BW_BEATS_KEPT];
    int16_t low[BW_BEATS_KEPT], high[BW_BEATS_KEPT];
    unsigned pads = 0;
    for (unsigned j = 0; j < BW_BEATS_KEPT; j++) {
        const int member = b->dominant >> j & 1;
        const int16_t pad = pads % 2 ? INT16_MAX : INT16_MIN;
        in[j] = b->store + j * size;
        low[j] = member ? INT16_MIN : pad;
        high[j] = member ? INT16_MAX : pad;
        pads += !member;
    }
    for (size_t i = 0; i < size; i++) {
#define INPUT(j) BW_MAX(low[j], BW_MIN(in[j][i], high[j]))
        int16_t v0 = INPUT(0), v1 = INPUT(1), v2 = INPUT(2), v3 = INPUT(3);
        int16_t v4 = INPUT(4), v5 = INPUT(5), v6 = INPUT(6);
        /* clang-format off */
        ORDER(v0, v6); ORDER(v2, v3); ORDER(v4, v5);
        ORDER(v0, v2); ORDER(v1, v4); ORDER(v3, v6);
        ORDER(v0, v1); ORDER(v2, v5); ORDER(v3, v4);
        ORDER(v1, v2); ORDER(v4, v6);
        ORDER(v2, v3); ORDER(v4, v5);
        ORDER(v3, v4);
        /* clang-format on */
        out[i] = pads % 2 ? (int16_t)((v3 + v4) / 2) : v3;
    }
}
