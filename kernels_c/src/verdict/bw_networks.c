#include "bw_networks.h"

#include <string.h>

/* Scores are reused until the input has moved by this many steps a value, or for this many beats.
 */
#define MAX_DRIFT 3
#define MAX_REUSES 7

static int32_t mean_size_q8(const int16_t *uv, size_t count) {
    int64_t sum = 0;
    for (size_t i = 0; i < count; i++) sum += BW_ABS(uv[i]);
    return (int32_t)BW_MAX(sum * 256 / (int64_t)count, 256);
}

/* One window. If `drift` is given, adds how far the new input is from the one that it replaces. */
static void quantize(const bw_model *model, const int16_t *uv, int8_t *input, size_t count,
                     uint32_t *drift) {
    uint32_t gain_q8 = 256, moved = 0;
    if (BW_IS_NORMALISED(model)) {
        const int32_t mean_q8 = mean_size_q8(uv, count);
        gain_q8 = (uint32_t)((BW_NORMALISED_UV * 65536 + mean_q8 / 2) / mean_q8);
    }
    for (size_t i = 0; i < count; i++) {
        const uint32_t scaled = ((uint32_t)BW_ABS(uv[i]) * gain_q8 + 128) >> 8;
        const uint32_t size = BW_MIN(scaled, 32768);
        const uint32_t per = model->knee_uv ? size + model->knee_uv : 1000;
        const int32_t steps = (int32_t)((size * model->input_gain_q8 / per + 128) >> 8);
        const int32_t wide = model->input_zero + (uv[i] < 0 ? -steps : steps);
        const int32_t q = BW_MAX(INT8_MIN, BW_MIN(wide, INT8_MAX));
        if (drift) moved += (uint32_t)BW_ABS(q - input[i]);
        input[i] = (int8_t)q;
    }
    if (drift) *drift += moved;
}

void bw_model_quantize(const bw_model *model, const int16_t *uv, int8_t *input, size_t count) {
    const size_t size =
        BW_IS_NORMALISED(model) ? (size_t)model->samples * model->lead_count : count;
    for (size_t at = 0; size && at + size <= count; at += size)
        quantize(model, uv + at, input + at, size, NULL);
}

void bw_model_score(const bw_model *model, const int8_t *output, int16_t *scores) {
    for (unsigned i = 0; i < model->outputs; i++) {
        const int64_t scaled = (int64_t)(output[i] - model->output_zero) * model->output_gain_q8[i];
        const int64_t score = ((scaled + 128) >> 8) + model->output_bias[i];
        scores[i] = (int16_t)BW_CLAMP(score, INT16_MAX);
    }
}

/* Whether the network's leads are among the main model's, and in the same order. */
static int bind(bw_bound_network *b, const bw_network *network, const bw_leads *leads) {
    memset(b, 0, sizeof *b);
    b->network = *network;
    for (unsigned i = 0, row = 0; i < network->model.lead_count; i++, row++) {
        while (row < leads->model_rows && leads->row_slots[row] != network->model.leads[i]) row++;
        if (row == leads->model_rows) return 0;
        b->rows[i] = (uint8_t)row;
        b->leads |= (uint16_t)(1u << network->model.leads[i]);
        b->channels |= (uint16_t)bw_leads_channels(leads, row);
    }
    return 1;
}

void bw_networks_init(bw_networks *n, bw_bound_network *all, const bw_stream_config *config,
                      const bw_stream_options *options, const bw_leads *leads) {
    const bw_network first = {.model = config->model,
                              .classify = config->classify,
                              .context = config->classify_context,
                              .clear_score = options->clear_score};
    n->all = all;
    n->count = 1;
    const int usable = bind(all, &first, leads) && !leads->lacking_leads;
    for (unsigned i = 0; usable && i < options->network_count; i++) {
        n->count = (uint8_t)(n->count + bind(all + n->count, &options->networks[i], leads));
    }
    bw_networks_use(n, all);
}

const bw_bound_network *bw_networks_best(const bw_networks *n, unsigned channels) {
    for (const bw_bound_network *b = n->all; b < n->all + n->count; b++) {
        if (b->network.role == BW_ROLE_PATTERN && !(b->channels & ~channels)) return b;
    }
    return NULL;
}

void bw_networks_use(bw_networks *n, const bw_bound_network *pattern) {
    n->pattern = pattern;
    n->setup = NULL;
    for (const bw_bound_network *b = n->all; b < n->all + n->count && !n->setup; b++) {
        if (b->network.role == BW_ROLE_SETUP && !(b->leads & ~pattern->leads)) n->setup = b;
    }
}

bw_reason bw_networks_run(bw_networks *n, const bw_bound_network *which, const bw_signal *signal,
                          const bw_beat *beat, int reuse, int16_t *scores) {
    const bw_network *network = &which->network;
    const bw_model *model = &network->model;
    const unsigned rows = signal->leads.model_rows, leads = model->lead_count;
    int16_t *uv = signal->window;
    for (unsigned t = 0; leads < rows && t < model->samples; t++) {
        for (unsigned l = 0; l < leads; l++) uv[t * leads + l] = uv[t * rows + which->rows[l]];
    }
    const size_t count = (size_t)model->samples * leads;
    reuse = reuse && BW_IS_MEDIAN(model) && n->last == which && n->reused < MAX_REUSES;
    quantize(model, uv, n->input, count, reuse ? &n->drift : NULL);
    if (reuse && n->drift < MAX_DRIFT * count) {
        n->reused++;
    } else {
        int8_t output[BW_MAX_OUTPUTS] = {0};
        const bw_window window = {
            beat->tick, uv, n->input, output, BW_IS_MEDIAN(model) ? beat->kin : 1, uv};
        n->last = NULL;
        if (!network->classify || network->classify(network->context, &window))
            return BW_REASON_MODEL;
        memset(n->scores, 0, sizeof n->scores);
        bw_model_score(model, output, n->scores);
        n->last = which;
        n->drift = n->reused = 0;
    }
    memcpy(scores, n->scores, sizeof n->scores);
    return BW_REASON_NONE;
}
