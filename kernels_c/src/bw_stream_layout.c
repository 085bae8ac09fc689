/* Checks a stream's configuration, and lays its state out in the caller's memory. */
#include <string.h>

#include "bw_common.h"
#include "bw_stream_state.h"

static int is_valid_input(const bw_input *input) {
    if (input->channels < 1 || input->channels > BW_MAX_CHANNELS) return 0;
    for (unsigned c = 0; c < input->channels; c++) {
        if (input->leads[c] > BW_LEAD_UNKNOWN) return 0;
    }
    return input->refusal < BW_REASONS && bw_resampler_size(input->rate_millihz, 1, 1);
}

static int is_valid_model(const bw_model *m) {
    if (m->lead_count > BW_MAX_MODEL_LEADS || m->outputs < 1 || m->outputs > BW_MAX_OUTPUTS)
        return 0;
    for (unsigned i = 0; i < m->lead_count; i++) {
        if (m->leads[i] >= BW_LEAD_UNKNOWN) return 0;
    }
    if (m->median) {
        return m->rate_hz == BW_BEAT_RATE_HZ && m->samples == BW_BEAT_SAMPLES &&
               m->before_ms == BW_BEAT_BEFORE_MS;
    }
    return m->rate_hz >= 1 && m->rate_hz <= 1000 && m->samples >= 1 &&
           m->samples * 1000u <= m->rate_hz * (uint32_t)BW_MAX_WINDOW_MS &&
           m->before_ms <= BW_MAX_WINDOW_MS;
}

static int is_valid(const bw_stream_config *c) {
    return is_valid_input(&c->input) && c->block_ticks >= 4 && c->block_ticks <= BW_RATE_HZ &&
           (!c->model.lead_count || is_valid_model(&c->model));
}

/* With no memory it only counts, so the size and the layout cannot disagree. */
typedef struct {
    char *memory;
    size_t used;
} cursor;

static void *take(cursor *c, size_t bytes) {
    void *at = c->memory ? c->memory + c->used : NULL;
    c->used += BW_ALIGN(bytes);
    return at;
}

static size_t lay_out(void *memory, const bw_stream_config *config) {
    const bw_model *model = &config->model;
    const uint32_t rate = config->input.rate_millihz, block = config->block_ticks;
    bw_leads leads;
    bw_leads_init(&leads, &config->input, model);
    const int usable = model->lead_count && !leads.lacking_leads;
    const int smooth = usable && model->smooth;
    const bw_cut cut =
        usable ? (bw_cut){model->rate_hz, model->samples, model->before_ms} : BW_BEAT_CUT;
    const uint32_t before = BW_MAX(bw_cut_before(cut), bw_cut_before(BW_BEAT_CUT));
    const uint32_t after = BW_MAX(bw_cut_after(cut), BW_MS_TO_TICKS(480u));
    const uint32_t delay =
        bw_fir_delay(BW_FIR_MAINS) + BW_BASELINE_DELAY + (smooth ? bw_fir_delay(BW_FIR_SAVGOL) : 0);
    const uint32_t block_samples = (block - 1) * (rate / 1000) / BW_RATE_HZ;
    const uint32_t history_length = before + after + block + 1;
    const size_t rows = leads.row_count, filtered = leads.filtered;
    const unsigned detector_rows = BW_MIN(leads.row_count, BW_DETECTOR_MAX_LEADS);
    const size_t waiting = (delay + after + block + BW_DETECTOR_MAX_DELAY) / BW_DETECTOR_MIN_RR + 3;

    cursor c = {memory, 0};
    bw_stream *s = take(&c, sizeof *s);
    if (s) memset(s, 0, sizeof *s);
#define TAKE(field, bytes)                                                                         \
    do {                                                                                           \
        void *at = take(&c, bytes);                                                                \
        if (s) s->field = at;                                                                      \
    } while (0)
    TAKE(resampler, bw_resampler_size(rate, (unsigned)rows, block_samples));
    TAKE(detector, bw_detector_size(detector_rows));
    TAKE(chains, filtered * sizeof(bw_chain));
    for (size_t r = 0; r < filtered; r++) {
        TAKE(chains[r].mains, bw_fir_size(BW_FIR_MAINS));
        TAKE(chains[r].baseline, bw_baseline_size());
        TAKE(chains[r].savgol, smooth ? bw_fir_size(BW_FIR_SAVGOL) : 0);
        if (s && !smooth) s->chains[r].savgol = NULL;
    }
    TAKE(gathered, rows * block_samples * sizeof(int32_t));
    TAKE(resampled, rows * block * sizeof(int32_t));
    TAKE(scratch, block * sizeof(int32_t));
    TAKE(history.ring, history_length * filtered * sizeof(int16_t));
    TAKE(window, BW_MAX(cut.samples, BW_BEAT_SAMPLES) * filtered * sizeof(int16_t));
    TAKE(input, cut.samples * filtered);
    TAKE(peaks, waiting * sizeof(uint64_t));
    bw_rail *rails = take(&c, leads.needed_count * sizeof *rails);
    int16_t *store = take(&c, bw_dominant_store_size(leads.filtered));
    if (!s) return c.used;

    s->config = *config;
    s->leads = leads;
    s->cut = cut;
    s->after = after;
    s->delay = delay;
    s->block_samples = block_samples;
    s->detector_rows = (uint8_t)detector_rows;
    s->history.length = history_length;
    s->history.leads = leads.filtered;
    s->second_end = (rate + 999) / 1000;
    s->verdict_tick = BW_RATE_HZ;
    s->refusal.reason = config->input.refusal;
    if (!usable && !s->refusal.reason) {
        s->refusal = (bw_fault){BW_REASON_UNKNOWN_LEAD, leads.lacking_leads};
    }
    bw_resampler_init(s->resampler, rate, (unsigned)rows, block_samples);
    bw_raw_faults_init(&s->raw, rails, &s->leads, rate);
    bw_dominant_init(&s->dominant, store, leads.filtered);
    bw_summary_init(&s->summary, model->threshold, NULL);
    bw_rolling_init(&s->rolling, model->threshold, &s->summary.of_beats);
    return c.used;
}

size_t bw_stream_size(const bw_stream_config *config) {
    return is_valid(config) ? lay_out(NULL, config) : 0;
}

bw_stream *bw_stream_init(void *memory, const bw_stream_config *config) {
    lay_out(memory, config);
    return memory;
}

void bw_stream_configure(bw_stream *s, const bw_stream_settings *settings) {
    s->settings = *settings;
    s->summary.rr_counts = settings->rr_counts;
}
