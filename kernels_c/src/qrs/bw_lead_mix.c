/* Clean leads all have full weight, so that the mix, and with it the mark, does not move while the
 * signal is good. A lead is turned down by the square of what its signal-to-noise ratio lacks. */
#include "bw_lead_mix.h"

#include <string.h>

#define FULL_WEIGHT 256
/* Keeps the envelope within 32 bits. */
#define MAX_MAGNITUDE 40000000
/* No lead counts as quieter than about 2 uV, or a dead one would be the best. */
#define QUIET 8
/* Levels of a slice's four magnitudes together: 16 and 64 uV each. */
#define LEAST_SIGNAL (6 * BW_OCTAVE)
#define LOUD (8 * BW_OCTAVE)
/* Signal over noise: a lead shows beats from the first, and has full weight from the second. */
#define LIVE_CLARITY (2 * BW_OCTAVE)
#define GOOD_QUALITY (4 * BW_OCTAVE)
#define TOLERANCE 48
#define NOISE_SLICES 16
#define FIRST_SLICES 48
#define TRUST_SLICES 100
#define AGO(mix, lead, slices) (lead)->levels[((mix)->slice - (slices)) & (BW_LEAD_SLICES - 1)]

void bw_lead_mix_init(bw_lead_mix *mix, bw_lead_filter *leads, unsigned count) {
    mix->leads = (uint8_t)count;
    for (unsigned l = 0; l < count; l++) leads[l].weight = FULL_WEIGHT;
}

/* As if the first sample had always been there, so that an offset makes no step. */
static void prime(bw_lead_filter *lead) {
    for (int i = 0; i < BW_LEAD_PAST; i++) lead->raw[i] = lead->raw[BW_LEAD_PAST];
    for (int i = 0; i < 2 * BW_BAND_LAG; i++) lead->smooth[i] = 20 * lead->raw[BW_LEAD_PAST];
}

/* Moving sums of 5 and 4 ticks null 50 and 62.5 Hz; a second difference then peaks at 17 Hz.
 * The magnitude is about the height of a narrow R wave, in microvolts. */
static inline void filter(bw_lead_filter *lead, int32_t *magnitude) {
    int32_t smooth[2 * BW_BAND_LAG + BW_SLICE_STEPS];
    for (int i = 0; i < 2 * BW_BAND_LAG; i++) smooth[i] = lead->smooth[i];
    for (int i = 0; i < BW_SLICE_STEPS; i++) {
        const int32_t *x = lead->raw + 2 * i;
        int32_t sum = x[0] + x[7] + 2 * (x[1] + x[6]) + 3 * (x[2] + x[5]) + 4 * (x[3] + x[4]);
        smooth[i + 2 * BW_BAND_LAG] = sum;
        magnitude[i] = bw_abs32(2 * smooth[i + BW_BAND_LAG] - smooth[i] - sum) >> 5;
    }
    for (int i = 0; i < 2 * BW_BAND_LAG; i++) lead->smooth[i] = smooth[i + BW_SLICE_STEPS];
    for (int i = 0; i < BW_LEAD_PAST; i++) lead->raw[i] = lead->raw[i + BW_SLICE_TICKS];
}

static int32_t clarity(const bw_lead_filter *lead) { return lead->signal - lead->noise / 16; }

static int32_t quality(const bw_lead_filter *lead) { return clarity(lead) - lead->suspicion; }

static int is_live(const bw_lead_filter *lead) {
    return lead->signal > LEAST_SIGNAL && clarity(lead) > LIVE_CLARITY;
}

/* FULL_WEIGHT times the ratio that a drop in level stands for. */
static int32_t attenuation(int32_t drop) {
    if (drop >= 9 * BW_OCTAVE) return 0;
    return (FULL_WEIGHT - drop % BW_OCTAVE * 2) >> drop / BW_OCTAVE;
}

static void listen(const bw_lead_mix *mix, bw_lead_filter *lead, int32_t total) {
    int32_t level = bw_log2((uint32_t)total + QUIET);
    AGO(mix, lead, 0) = (int16_t)level;
    /* A QRS complex cannot fill both slices, but noise does. */
    int32_t noise = mix->heard > 4 ? bw_min32(level, AGO(mix, lead, 4)) : level;
    lead->noise += (int16_t)((16 * noise - lead->noise) / bw_min32(mix->heard, NOISE_SLICES));
    if (!mix->trusted) lead->signal = (int16_t)bw_max32(lead->signal - 1, level);
}

/* Electrode noise can look as clear as an ECG. What gives it away is that it is one lead's alone:
 * a background far louder than a live lead's, or a spike far above its beats. */
static void suspect(const bw_lead_mix *mix, bw_lead_filter *leads) {
    int32_t calm = INT16_MAX, calmest = INT16_MAX;
    unsigned active = 0;
    for (const bw_lead_filter *lead = leads; lead < leads + mix->leads; lead++) {
        calmest = bw_min32(calmest, lead->noise / 16);
        if (is_live(lead)) calm = bw_min32(calm, lead->noise / 16);
        active += bw_max32(AGO(mix, lead, 0), AGO(mix, lead, 1)) > lead->signal - 96;
    }
    const int32_t loud = bw_max32((calm == INT16_MAX ? calmest : calm) + 2 * BW_OCTAVE, LOUD);
    for (bw_lead_filter *lead = leads; lead < leads + mix->leads; lead++) {
        int32_t suspicion = bw_max32(lead->suspicion - 2, (lead->noise / 16 - loud) * 2);
        const int32_t spike = bw_max32(AGO(mix, lead, 0), AGO(mix, lead, 1)) - lead->signal - 48;
        if (active == 1 && spike > 0) suspicion = bw_max32(suspicion, clarity(lead) - 160 + spike);
        lead->suspicion = (int16_t)bw_clamp32(suspicion, 0, 5 * BW_OCTAVE);
    }
}

static void choose_best(bw_lead_mix *mix, const bw_lead_filter *leads) {
    unsigned best = mix->best, live = 0;
    int32_t to_beat = quality(leads + best) + (mix->trusted ? BW_OCTAVE : 16);
    for (unsigned l = 0; l < mix->leads; l++) {
        if (quality(leads + l) > to_beat) best = l, to_beat = quality(leads + l);
        live += (unsigned)is_live(leads + l);
    }
    mix->wave_offset += (uint32_t)(leads[mix->best].smooth[2 * BW_BAND_LAG - 1] -
                                   leads[best].smooth[2 * BW_BAND_LAG - 1]);
    mix->best = (uint8_t)best;
    mix->redundant = live >= 3;
}

static void weigh(bw_lead_mix *mix, bw_lead_filter *leads) {
    const bw_lead_filter *best = leads + mix->best;
    int32_t wanted = bw_min32(quality(best) - TOLERANCE, GOOD_QUALITY), strongest = 0;
    uint32_t whole = 0, kept = 0;
    for (unsigned l = 0; l < mix->leads; l++) strongest = bw_max32(strongest, leads[l].signal);
    for (unsigned l = 0; l < mix->leads; l++) {
        /* Signal levels rise unevenly during the first beat, and would move its mark. */
        int32_t lack = mix->heard < FIRST_SLICES ? leads[l].suspicion
                                                 : bw_max32(0, wanted - quality(leads + l));
        /* A poor lead must not outweigh the best by its size either. */
        int32_t excess = bw_clamp32(leads[l].signal - best->signal, 0, 8 * lack);
        uint32_t share = (uint32_t)attenuation(strongest - leads[l].signal);
        leads[l].weight = (uint16_t)attenuation(2 * lack + excess);
        whole += share * FULL_WEIGHT;
        kept += share * leads[l].weight;
    }
    mix->loss = (int16_t)bw_min32(bw_log2(whole) - bw_log2(kept), 2 * BW_OCTAVE);
}

static void mix_leads(bw_lead_mix *mix, bw_lead_filter *leads, int32_t *magnitude) {
    int32_t sum[BW_SLICE_STEPS] = {0}, largest[BW_SLICE_STEPS] = {0};
    for (unsigned l = 0; l < mix->leads; l++) {
        int32_t own[BW_SLICE_STEPS], total = 0;
        filter(leads + l, own);
        for (int i = 0; i < BW_SLICE_STEPS; i++) {
            int32_t weighted =
                (int32_t)((uint64_t)(uint32_t)own[i] * leads[l].weight / FULL_WEIGHT);
            sum[i] += weighted;
            largest[i] = bw_max32(largest[i], weighted);
            total += own[i];
        }
        listen(mix, leads + l, total);
    }
    for (int i = 0; i < BW_SLICE_STEPS; i++) {
        /* What one lead shows alone is an electrode, not the heart. */
        if (mix->redundant) sum[i] = bw_min32(sum[i], 3 * (sum[i] - largest[i]));
        magnitude[i] = bw_min32(sum[i], MAX_MAGNITUDE);
    }
}

void bw_lead_mix_slice(bw_lead_mix *mix, bw_lead_filter *leads, int32_t *magnitude,
                       uint32_t *wave) {
    if (!mix->heard)
        for (unsigned l = 0; l < mix->leads; l++) prime(leads + l);
    if (mix->heard < 255) mix->heard++;
    if (mix->leads == 1) {
        filter(leads, magnitude);
        for (int i = 0; i < BW_SLICE_STEPS; i++)
            magnitude[i] = bw_min32(magnitude[i], MAX_MAGNITUDE);
    } else {
        mix->slice++;
        if (mix->trusted) mix->trusted--;
        mix_leads(mix, leads, magnitude);
        if (mix->slice & 1) suspect(mix, leads), choose_best(mix, leads), weigh(mix, leads);
    }
    const int32_t *latest = leads[mix->best].smooth + 2 * BW_BAND_LAG - BW_SLICE_STEPS;
    for (int i = 0; i < BW_SLICE_STEPS; i++) wave[i] = (uint32_t)latest[i] + mix->wave_offset;
}

void bw_lead_mix_beat(bw_lead_mix *mix, bw_lead_filter *leads, uint32_t age_ticks) {
    /* The filter delays the beat by about a slice. */
    int32_t slices = (int32_t)(age_ticks / BW_SLICE_TICKS) - 1;
    if (mix->leads == 1 || slices < 1 || slices > BW_LEAD_SLICES - 2) return;
    for (unsigned l = 0; l < mix->leads; l++) {
        bw_lead_filter *lead = leads + l;
        int32_t level = bw_max32(AGO(mix, lead, slices - 1), AGO(mix, lead, slices));
        int32_t rise = bw_max32(level, AGO(mix, lead, slices + 1)) - lead->signal;
        /* A lead that is louder only by its noise has no more signal than before. */
        if (rise > 0 && lead->signal + rise < lead->noise / 16 + LIVE_CLARITY) continue;
        lead->signal += (int16_t)(bw_min32(rise, 32) / 8);
    }
    mix->trusted = TRUST_SLICES;
}
