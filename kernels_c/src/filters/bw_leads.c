#include "bw_leads.h"

#include <string.h>

#include "../bw_common.h"
#include "bw_detector.h"

#define ONE (1 << BW_MIX_SHIFT)
#define NO_CHANNEL 0xff

/* Twice each limb lead, in terms of I and II. */
static const int8_t AXES[BW_LIMB_LEADS][2] = {{2, 0}, {0, 2}, {-2, 2}, {-1, -1}, {2, -1}, {-1, 2}};

static int cross(unsigned a, unsigned b) {
    return AXES[a][0] * AXES[b][1] - AXES[a][1] * AXES[b][0];
}

int32_t bw_leads_derive(unsigned lead, unsigned a, int32_t a_value, unsigned b, int32_t b_value) {
    return (cross(lead, b) * a_value + cross(a, lead) * b_value) / cross(a, b);
}

static bw_mix direct(unsigned channel) {
    return (bw_mix){{(uint8_t)channel, (uint8_t)channel}, {ONE, 0}};
}

static bw_mix derived(const bw_leads *l, const bw_input *input, unsigned lead) {
    const unsigned a = input->leads[l->limb_channels[0]], b = input->leads[l->limb_channels[1]];
    return (bw_mix){{l->limb_channels[0], l->limb_channels[1]},
                    {(int16_t)(ONE * cross(lead, b) / cross(a, b)),
                     (int16_t)(ONE * cross(a, lead) / cross(a, b))}};
}

static void add_row(bw_leads *l, const bw_input *input, bw_mix mix, unsigned slot) {
    l->rows[l->row_count] = mix;
    l->row_slots[l->row_count] = (uint8_t)BW_MIN(slot, BW_SLOTS);
    l->row_leads[l->row_count++] =
        (uint16_t)(1u << input->leads[mix.channel[0]] | 1u << input->leads[mix.channel[1]]);
}

/* Returns the leads that became rows: all of the model's, or none. */
static unsigned add_model_rows(bw_leads *l, const bw_input *input, const bw_model *model,
                               const uint8_t *channel_of) {
    unsigned used = 0;
    for (unsigned i = 0; i < model->lead_count; i++) {
        const unsigned lead = model->leads[i];
        used |= 1u << lead;
        if (channel_of[lead] != NO_CHANNEL) {
            add_row(l, input, direct(channel_of[lead]), lead);
        } else if (lead < BW_LIMB_LEADS && l->limb_count >= 2) {
            add_row(l, input, derived(l, input, lead), lead);
        } else {
            l->lacking_leads |= (uint16_t)(1u << lead);
        }
    }
    if (!l->lacking_leads) return used;
    l->row_count = 0;
    return 0;
}

static void add_named_rows(bw_leads *l, const bw_input *input, unsigned used,
                           const uint8_t *channel_of) {
    unsigned limb_rows = 0;
    for (unsigned lead = 0; lead < BW_LIMB_LEADS; lead++) limb_rows += used >> lead & 1;
    for (unsigned lead = 0; lead < BW_LEAD_UNKNOWN; lead++) {
        if (channel_of[lead] == NO_CHANNEL || used >> lead & 1) continue;
        if (lead < BW_LIMB_LEADS && limb_rows++ >= 2) continue; /* a third adds nothing */
        if (l->row_count < BW_MAX_MODEL_LEADS) add_row(l, input, direct(channel_of[lead]), lead);
    }
}

static void add_unnamed_rows(bw_leads *l, const bw_input *input, unsigned most) {
    const unsigned first = l->row_count;
    most = BW_MIN(first + most, BW_MAX_MODEL_LEADS);
    for (unsigned c = 0; c < input->channels && l->row_count < most; c++) {
        if (input->leads[c] != BW_LEAD_UNKNOWN) continue;
        add_row(l, input, direct(c), BW_LEAD_UNKNOWN + l->row_count - first);
    }
}

unsigned bw_leads_channels(const bw_leads *l, unsigned row) {
    return 1u << l->rows[row].channel[0] | 1u << l->rows[row].channel[1];
}

void bw_leads_init(bw_leads *l, const bw_input *input, const bw_model *model, int measure) {
    uint8_t channel_of[BW_LEAD_UNKNOWN + 1];
    memset(l, 0, sizeof *l);
    memset(channel_of, NO_CHANNEL, sizeof channel_of);
    l->channels = input->channels;
    for (unsigned c = input->channels; c--;) channel_of[input->leads[c]] = (uint8_t)c;
    for (unsigned lead = 0; lead < BW_LIMB_LEADS; lead++) {
        if (channel_of[lead] == NO_CHANNEL) continue;
        const unsigned n = l->limb_count++;
        l->limb_leads |= (uint16_t)(1u << lead);
        l->limb_channels[n] = channel_of[lead];
        l->limbs[n] = n < 2 ? direct(channel_of[lead]) : derived(l, input, lead);
    }
    const unsigned used = add_model_rows(l, input, model, channel_of);
    l->model_rows = BW_MAX(l->row_count, 1);
    add_named_rows(l, input, used, channel_of);
    /* Beside a named lead, an unnamed channel may not be ECG at all, so it finds no beats. */
    const unsigned named = l->row_count;
    add_unnamed_rows(l, input, named ? BW_SLOTS - BW_LEAD_UNKNOWN : BW_DETECTOR_MAX_LEADS);
    l->detector_rows = (uint8_t)BW_MIN(named ? named : l->row_count, BW_DETECTOR_MAX_LEADS);
    if (!measure) l->row_count = BW_MAX(l->model_rows, l->detector_rows);
    l->filtered = measure ? l->row_count : l->model_rows;

    unsigned needed = 0;
    for (unsigned r = 0; r < l->model_rows; r++) needed |= bw_leads_channels(l, r);
    l->gap_channels = (uint16_t)needed;
    for (unsigned c = 0; c < input->channels; c++) {
        if (!(needed >> c & 1)) continue;
        l->needed_leads[l->needed_count] = input->leads[c];
        l->needed[l->needed_count++] = (uint8_t)c;
    }
}

static int32_t weigh(const bw_mix *mix, int32_t a, int32_t b) {
    const int64_t sum = (int64_t)a * mix->weight[0] + (int64_t)b * mix->weight[1];
    return (int32_t)((sum + ONE / 2) >> BW_MIX_SHIFT);
}

int32_t bw_leads_mix(const bw_mix *mix, const int32_t *values) {
    return weigh(mix, values[mix->channel[0]], values[mix->channel[1]]);
}

bw_reason bw_leads_gap(const bw_leads *l, const int32_t *frame, uint16_t *which) {
    bw_reason reason = BW_REASON_NONE;
    for (unsigned i = 0; i < l->needed_count; i++) {
        const int32_t x = frame[l->needed[i]];
        if (x > BW_SAMPLE_LEAD_OFF || !(l->gap_channels >> l->needed[i] & 1)) continue;
        *which |= (uint16_t)(1u << l->needed_leads[i]);
        if (reason != BW_REASON_LEAD_OFF) {
            reason = x == BW_SAMPLE_LEAD_OFF ? BW_REASON_LEAD_OFF : BW_REASON_GAP;
        }
    }
    return reason;
}

int bw_leads_ordinary(const bw_leads *l, const int32_t *frames, size_t count) {
    uint32_t bits = 0;
    for (const int32_t *end = frames + count * l->channels; frames != end; frames++) {
        bits |= (uint32_t)*frames + (BW_MAX_UV + 1) / 2;
    }
    return bits <= BW_MAX_UV;
}

size_t bw_leads_span(const bw_leads *l, const int32_t *frames, size_t count, int in_gap) {
    for (size_t i = 0; i < count; i++) {
        uint16_t which = 0;
        if ((bw_leads_gap(l, frames + i * l->channels, &which) != BW_REASON_NONE) != in_gap) {
            return i;
        }
    }
    return count;
}

void bw_leads_gather(const bw_leads *l, const int32_t *frames, size_t count, int32_t *rows,
                     size_t stride, int32_t *held, int ordinary) {
    const size_t channels = l->channels;
    for (unsigned r = 0; r < l->row_count; r++, rows += stride) {
        const bw_mix *mix = &l->rows[r];
        const int32_t *a = frames + mix->channel[0], *b = frames + mix->channel[1];
        if (mix->weight[1]) {
            for (size_t i = 0; i < count; i++) {
                if (BW_MIN(a[i * channels], b[i * channels]) <= BW_SAMPLE_LEAD_OFF) {
                    rows[i] = held[r];
                    continue;
                }
                const int32_t x = weigh(mix, BW_CLAMP(a[i * channels], BW_MAX_UV),
                                        BW_CLAMP(b[i * channels], BW_MAX_UV));
                rows[i] = held[r] = BW_CLAMP(x, BW_MAX_UV);
            }
            continue;
        }
        if (ordinary) {
            for (size_t i = 0; i < count; i++) rows[i] = a[i * channels];
            held[r] = rows[count - 1];
            continue;
        }
        int32_t last = held[r];
        for (size_t i = 0; i < count; i++) {
            const int32_t x = a[i * channels];
            if ((uint32_t)x + BW_MAX_UV <= 2u * BW_MAX_UV) {
                last = x;
            } else if (x > BW_SAMPLE_LEAD_OFF) {
                last = x < 0 ? -BW_MAX_UV : BW_MAX_UV;
            }
            rows[i] = last;
        }
        held[r] = last;
    }
}
