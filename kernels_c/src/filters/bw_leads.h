/* Turns the input's channels into rows: the model's leads first, then any others that add
 * something.
 */
#ifndef BW_LEADS_H
#define BW_LEADS_H

#include "bw_stream.h"

#define BW_LIMB_LEADS 6
#define BW_MIX_SHIFT 12

/* A lead as a sum of two channels. A weight of 0 on the second means the first, as it is. */
typedef struct {
    uint8_t channel[2];
    int16_t weight[2];
} bw_mix;

typedef struct {
    bw_mix rows[BW_MAX_MODEL_LEADS];
    uint16_t row_leads[BW_MAX_MODEL_LEADS]; /* for each row, the bw_event.leads bits it rests on */
    uint8_t row_slots[BW_MAX_MODEL_LEADS];  /* its slot in a finding; BW_SLOTS if it has none */
    bw_mix limbs[BW_LIMB_LEADS];            /* each limb channel, as the first two predict it */
    uint8_t limb_channels[BW_LIMB_LEADS];
    uint8_t needed[BW_MAX_CHANNELS]; /* the channels that the model's rows read */
    uint8_t needed_leads[BW_MAX_CHANNELS];
    uint16_t limb_leads, lacking_leads;
    uint8_t channels, row_count, limb_count, needed_count;
    uint16_t gap_channels; /* as bits: the needed ones that the network in use reads */
    /* Each of these counts rows from the first. */
    uint8_t model_rows; /* the model's, or else one */
    uint8_t detector_rows;
    uint8_t filtered; /* all if `measure` is 1; else the model's */
} bw_leads;

void bw_leads_init(bw_leads *leads, const bw_input *input, const bw_model *model, int measure);

/* The channels that a row is made of, as bits. */
unsigned bw_leads_channels(const bw_leads *leads, unsigned row);

/* A limb lead from the values of two others. */
int32_t bw_leads_derive(unsigned lead, unsigned a, int32_t a_value, unsigned b, int32_t b_value);

/* `values` holds one clamped value for each channel. */
int32_t bw_leads_mix(const bw_mix *mix, const int32_t *values);

/* NONE, or GAP or LEAD_OFF with the leads concerned added to *which. */
bw_reason bw_leads_gap(const bw_leads *leads, const int32_t *frame, uint16_t *which);

/* Whether every sample is there and within half of BW_MAX_UV, which spares all other checks. */
int bw_leads_ordinary(const bw_leads *leads, const int32_t *frames, size_t count);

/* How many frames, from the first, are in a gap (in_gap 1) or not in one (in_gap 0). */
size_t bw_leads_span(const bw_leads *leads, const int32_t *frames, size_t count, int in_gap);

/* Writes row r to rows[r * stride]. A row keeps held[r] while it has no sample. */
void bw_leads_gather(const bw_leads *leads, const int32_t *frames, size_t count, int32_t *rows,
                     size_t stride, int32_t *held, int ordinary);

#endif
