#include "bw_families.h"

#include <string.h>

#include "bw_scores.h"

/* Likeness in percent. The normal family has a head start, so that noise does not split it. */
#define JOINS 85
#define HEAD_START 3
#define CERTAIN 94
#define MEAN_BEATS 8
#define WEIGHT_BEATS 32
#define ONE_BEAT 256
#define SAME_PACE (-12)
#define SAME_WIDTH 16
#define ESTABLISHED 3
#define STARTING_BEATS 6

size_t bw_families_size(unsigned rows) {
    return sizeof(int16_t[BW_FAMILIES][BW_FAMILY_SAMPLES]) * rows;
}

void bw_families_init(bw_families *f, int16_t *means, unsigned rows) {
    memset(f, 0, sizeof *f);
    memset(means, 0, bw_families_size(rows));
    f->means = means;
    f->rows = (uint8_t)rows;
}

static int16_t *mean_of(const bw_families *f, unsigned family, unsigned row) {
    return f->means + (family * f->rows + row) * BW_FAMILY_SAMPLES;
}

const int16_t *bw_families_mean(const bw_families *f, unsigned family, unsigned row) {
    return mean_of(f, family, row);
}

int32_t bw_qrs_bluntness(const int16_t *row) {
    const bw_span slow = {BW_FAMILY_AT_MS(-144), BW_FAMILY_AT_MS(112), 6};
    const bw_span quick = {BW_FAMILY_AT_MS(-120), BW_FAMILY_AT_MS(136), 1};
    return (bw_level(bw_products_of(row, row, slow).a) -
            bw_level(bw_products_of(row, row, quick).a)) /
           2;
}

int32_t bw_qrs_spread(const int16_t *row) {
    int64_t sum = 0, squares = 0;
    for (int i = BW_FAMILY_AT_MS(-112); i < BW_FAMILY_AT_MS(128); i++) {
        const int32_t slope = bw_abs32(row[i + 1] - row[i - 1]);
        sum += slope;
        squares += (int64_t)slope * slope;
    }
    return bw_level(sum * sum) - bw_level(squares);
}

static int32_t width_of(const bw_families *f, unsigned family) {
    int32_t sum = 0;
    for (unsigned r = 0; r < f->rows; r++) {
        const int16_t *mean = mean_of(f, family, r);
        sum += f->shares[r] * (bw_qrs_bluntness(mean) + bw_qrs_spread(mean));
    }
    return sum / (2 * BW_WHOLE_SHARE);
}

/* The likeness at the best shift, where each sample of shift must gain a percent. */
static int32_t fit(const bw_families *f, unsigned family, bw_row *beat, uint8_t *start) {
    int32_t best = INT32_MIN;
    for (int at = 0; at <= 2 * BW_MAX_SHIFT; at++) {
        int32_t sum = 0;
        for (unsigned r = 0; r < f->rows; r++) {
            sum += f->shares[r] *
                   bw_likeness(bw_products_of(beat[r] + at, mean_of(f, family, r), BW_FAMILY_QRS));
        }
        const int32_t percent = sum / BW_WHOLE_SHARE - bw_abs32(at - BW_MAX_SHIFT);
        if (percent > best) best = percent, *start = (uint8_t)at;
    }
    return best + bw_abs32(*start - BW_MAX_SHIFT);
}

/* The beat takes the place of the rarest family. */
static uint8_t found_family(bw_families *f, bw_row *beat) {
    unsigned rarest = f->beats ? !f->normal : 0;
    for (unsigned j = 0; j < BW_FAMILIES; j++) {
        if (j != f->normal && f->all[j].weight < f->all[rarest].weight) rarest = j;
    }
    memset(&f->all[rarest], 0, sizeof(bw_family));
    for (unsigned r = 0; r < f->rows; r++) {
        memcpy(mean_of(f, rarest, r), beat[r] + BW_MAX_SHIFT, sizeof(int16_t[BW_FAMILY_SAMPLES]));
    }
    return (uint8_t)rarest;
}

static bw_membership find_family(bw_families *f, bw_row *beat) {
    bw_membership m = {f->normal, 0, 0, 0, 0};
    m.likeness = (int8_t)fit(f, f->normal, beat, &m.start);
    m.normal_start = m.start;
    int32_t best = m.likeness + HEAD_START;
    for (uint8_t j = 0; j < BW_FAMILIES && best < CERTAIN + HEAD_START; j++) {
        if (j == f->normal || !f->all[j].count) continue;
        uint8_t start = 0;
        const int32_t percent = fit(f, j, beat, &start);
        if (percent > best) best = m.likeness = (int8_t)percent, m.family = j, m.start = start;
    }
    if (best < JOINS) m.family = found_family(f, beat), m.start = BW_MAX_SHIFT, m.likeness = 0;
    return m;
}

/* The normal family is the common, punctual and narrow one. In bigeminy only the last two tell. */
static int32_t merit(const bw_families *f, unsigned family) {
    const bw_family *g = &f->all[family];
    const int unproven = g->count < ESTABLISHED && f->beats > STARTING_BEATS;
    return bw_log2(g->weight) + 3 * bw_min32(g->early_q4, 0) / 16 - 4 * g->width -
           (unproven ? 2 * BW_OCTAVE : 0);
}

bw_membership bw_families_join(bw_families *f, bw_row *beat, int32_t early) {
    bw_membership m = find_family(f, beat);
    bw_family *own = &f->all[m.family], *normal = &f->all[f->normal];
    f->run = own->count && m.family == f->latest ? bw_one_more(f->run) : 1;
    f->strangers = own == normal ? 0 : bw_one_more(f->strangers);
    f->latest = m.family;
    own->count = bw_one_more(own->count);
    own->width = (int16_t)width_of(f, m.family);
    bw_follow(&own->early_q4, bw_clamp32(early, -32, 8), bw_min32(own->count, MEAN_BEATS));

    /* However long a ventricular tachycardia lasts, it must not become the normal beat. */
    const int32_t wider = own->width - normal->width;
    m.racing = f->strangers > 1 && early < SAME_PACE && wider > 0;
    if (m.racing) {
        own->weight = (uint16_t)bw_max32(own->weight, ONE_BEAT);
    } else {
        for (bw_family *g = f->all; g < f->all + BW_FAMILIES; g++) {
            g->weight = (uint16_t)(g->weight * (WEIGHT_BEATS - 1u) / WEIGHT_BEATS);
        }
        own->weight = (uint16_t)(own->weight + ONE_BEAT);
    }
    if (own != normal && f->run >= BW_TAKEOVER_BEATS && early >= SAME_PACE && wider < SAME_WIDTH) {
        own->weight = (uint16_t)bw_max32(own->weight, normal->weight);
        normal->weight /= 4;
    }
    if (merit(f, m.family) > merit(f, f->normal) + BW_OCTAVE / 2) f->normal = m.family;
    if (m.family == f->normal) m.normal_start = m.start, m.racing = f->strangers = 0;
    f->beats = bw_one_more(f->beats);
    return m;
}

void bw_families_learn(bw_families *f, bw_row *beat, bw_membership m) {
    const int32_t among = bw_min32(f->all[m.family].count, MEAN_BEATS);
    for (unsigned r = 0; r < f->rows; r++) {
        int16_t *mean = mean_of(f, m.family, r);
        for (int i = 0; i < BW_FAMILY_SAMPLES; i++) {
            const int32_t off = beat[r][m.start + i] - mean[i];
            mean[i] = (int16_t)(mean[i] + (off + (off < 0 ? -among : among) / 2) / among);
        }
    }
}
