/* The detector's first stage: filters each lead to the QRS band, and mixes the leads into one. */
#ifndef BW_LEAD_MIX_H
#define BW_LEAD_MIX_H

#include "bw_detector.h"
#include "bw_log2.h"

/* The detector works on slices of 32 ms. Once smoothed, it keeps every other tick: a "step". */
#define BW_SLICE_TICKS 8
#define BW_SLICE_STEPS 4
/* How many steps the magnitude lags behind the wave. */
#define BW_BAND_LAG 3
#define BW_LEAD_PAST 6
#define BW_LEAD_SLICES 16

typedef struct {
    int32_t raw[BW_LEAD_PAST + BW_SLICE_TICKS]; /* the caller fills in the slice */
    int32_t smooth[2 * BW_BAND_LAG];
    int16_t levels[BW_LEAD_SLICES]; /* a ring: the level of each of the latest slices */
    int16_t signal;                 /* the level at beats */
    int16_t noise;                  /* in sixteenths of a level */
    int16_t suspicion;              /* a fading penalty for what the other leads do not share */
    uint16_t weight;                /* in 1/256 */
} bw_lead_filter;

typedef struct {
    uint32_t wave_offset; /* keeps the wave continuous when the best lead changes */
    int16_t loss;         /* how much lower beats are for the leads that were turned down */
    uint8_t leads, best;
    uint8_t slice;     /* wraps */
    uint8_t heard;     /* slices since the start; saturates */
    uint8_t trusted;   /* slices for which the signal levels still count as measured at beats */
    uint8_t redundant; /* whether there are enough leads to outvote one */
} bw_lead_mix;

void bw_lead_mix_init(bw_lead_mix *mix, bw_lead_filter *leads, unsigned count);

/* Writes BW_SLICE_STEPS of the leads' summed QRS-band magnitude, and of the best lead's smoothed
 * wave. The wave is known only modulo 2^32: use its differences. */
void bw_lead_mix_slice(bw_lead_mix *mix, bw_lead_filter *leads, int32_t *magnitude, uint32_t *wave);

/* There was a beat `age_ticks` ago: learn how strong it was in each lead. */
void bw_lead_mix_beat(bw_lead_mix *mix, bw_lead_filter *leads, uint32_t age_ticks);

#endif
