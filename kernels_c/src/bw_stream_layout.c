/* Checks a stream's configuration, and lays its state out in the caller's memory. */
#include <string.h>

#include "bw_common.h"
#include "bw_stream_state.h"

/* A caller who spends memory on blocks this long wants speed. */
#define ROOMY_BLOCK_TICKS 128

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
    if (m->median > (BW_WINDOW_MEDIAN | BW_WINDOW_NORMALISED)) return 0;
    if (BW_IS_MEDIAN(m)) {
        return m->rate_hz == BW_BEAT_RATE_HZ && m->samples == BW_BEAT_SAMPLES &&
               m->before_ms == BW_BEAT_BEFORE_MS;
    }
    return m->rate_hz >= 1 && m->rate_hz <= 1000 && m->samples >= 1 &&
           m->samples * 1000u <= m->rate_hz * (uint32_t)BW_MAX_WINDOW_MS &&
           m->before_ms <= BW_MAX_WINDOW_MS;
}

static int is_valid_network(const bw_network *n) {
    const bw_model *m = &n->model;
    if (!m->lead_count || !BW_IS_MEDIAN(m) || !is_valid_model(m)) return 0;
    for (unsigned i = 1; n->role == BW_ROLE_SETUP && i < m->outputs; i++) {
        if (!BW_IS_SETUP_FAULT(n->reasons[i])) return 0;
    }
    return n->role == BW_ROLE_PATTERN || (n->role == BW_ROLE_SETUP && m->outputs > 1);
}

static int is_valid(const bw_stream_config *c, const bw_stream_options *options) {
    for (unsigned i = 0; i < options->network_count; i++) {
        if (i == BW_MAX_NETWORKS || !is_valid_network(&options->networks[i])) return 0;
    }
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

static int measures(const bw_stream_options *options) {
    return BW_WITH_MEASUREMENTS && options->measure;
}

/* Why there can be no pattern verdict, whatever the signal turns out to be. */
static bw_fault refusal(const bw_stream_config *config, const bw_stream_options *options,
                        const bw_leads *leads) {
    const bw_model *model = &config->model;
    const int usable = model->lead_count && !leads->lacking_leads;
    if (!BW_WITH_PATTERN) return BW_FAULT(BW_REASON_MODEL, 0);
    const unsigned given = config->input.refusal;
    if (given && !(given == BW_REASON_UNKNOWN_SCALE && (!usable || BW_IS_NORMALISED(model)))) {
        return BW_FAULT(given, 0);
    }
    if (options->highpass_millihz > BW_MAX_HIGHPASS_MILLIHZ) return BW_FAULT(BW_REASON_PASSBAND, 0);
    if (config->input.rate_millihz < BW_MIN_PATTERN_RATE_HZ * 1000u)
        return BW_FAULT(BW_REASON_LOW_RATE, 0);
    return BW_FAULT(usable ? BW_REASON_NONE : BW_REASON_UNKNOWN_LEAD, leads->lacking_leads);
}

static size_t lay_out(void *memory, const bw_stream_config *config,
                      const bw_stream_options *options) {
    const bw_model *model = &config->model;
    const uint32_t rate = config->input.rate_millihz;
    /* At the lowest rates, one sample makes more ticks than the smallest block holds. */
    const uint32_t block = BW_MAX(config->block_ticks, (BW_RATE_HZ - 1) / (rate / 1000) + 2);
    bw_leads leads;
    bw_leads_init(&leads, &config->input, model, measures(options));
    const int usable = model->lead_count && !leads.lacking_leads;
    const int smooth = usable && model->smooth;
    const bw_cut cut =
        usable ? (bw_cut){model->rate_hz, model->samples, model->before_ms} : BW_BEAT_CUT;
    const uint32_t before = BW_MAX(bw_cut_before(cut), bw_cut_before(BW_BEAT_CUT));
    const uint32_t after = BW_MAX(bw_cut_after(cut), BW_MS_TO_TICKS(480u));
    const uint32_t smoothing = smooth ? bw_fir_delay(BW_FIR_SAVGOL) : 0;
    const uint32_t delay = bw_fir_delay(BW_FIR_MAINS) + BW_BASELINE_DELAY + smoothing;
    const unsigned bins = block < ROOMY_BLOCK_TICKS ? BW_FEW_BINS : BW_MANY_BINS;
    const uint32_t block_samples = (block - 1) * (rate / 1000) / BW_RATE_HZ;
    const uint32_t levelled = before + after + block + 1;
    const uint32_t unlevelled =
        measures(options) ? BW_UNLEVELLED_BEFORE + after + smoothing + block + 1 : 0;
    const size_t rows = leads.row_count, filtered = leads.filtered;
    const size_t samples = BW_MAX(cut.samples, BW_BEAT_SAMPLES);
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
    TAKE(detector, bw_detector_size(leads.detector_rows));
    TAKE(chains, filtered * sizeof(bw_chain));
    for (size_t r = 0; r < filtered; r++) {
        TAKE(chains[r].mains, bw_fir_size(BW_FIR_MAINS));
        TAKE(chains[r].baseline, bw_baseline_size_with(bins));
        TAKE(chains[r].savgol, smooth ? bw_fir_size(BW_FIR_SAVGOL) : 0);
        if (s && !smooth) s->chains[r].savgol = NULL;
    }
    /* The filters, the stages and the classifiers take turns, so they share their scratch. */
    const size_t filtering = (rows * (block_samples + block) + block) * sizeof(int32_t);
    const size_t staging =
        BW_MAX(samples * filtered, BW_UNLEVELLED_BEFORE + BW_UNLEVELLED_AFTER) * sizeof(int16_t);
    TAKE(signal.window, BW_MAX(BW_MAX(filtering, staging), options->scratch_bytes));
    TAKE(signal.levelled.ring, levelled * filtered * sizeof(int16_t));
    TAKE(signal.unlevelled.older.ring, unlevelled * filtered * sizeof(int16_t));
    TAKE(networks.input, samples * leads.model_rows);
    TAKE(peaks, waiting * sizeof(uint64_t));
    TAKE(peak_delays, waiting * sizeof(uint16_t));
    bw_rail *rails = take(&c, leads.needed_count * sizeof *rails);
    bw_bound_network *networks = take(&c, (1u + options->network_count) * sizeof *networks);
    void *beats = take(&c, bw_beats_size(&leads));
    void *measure = take(&c, measures(options) ? bw_measure_size(&leads) : 0);
    if (!s) return c.used;

    bw_signal *signal = &s->signal;
    s->refusal = refusal(config, options, &leads);
    signal->leads = leads;
    signal->levelled.length = levelled;
    signal->unlevelled.older.length = unlevelled;
    signal->levelled.leads = signal->unlevelled.older.leads = leads.filtered;
    signal->unlevelled.older.wraps = 1;
    signal->unlevelled.chains = s->chains;
    s->gathered = (int32_t *)(void *)signal->window;
    s->resampled = s->gathered + rows * block_samples;
    s->scratch = s->resampled + rows * block;
    s->bins = (uint16_t)bins;
    signal->rate_millihz = rate;
    signal->highpass_millihz = options->highpass_millihz;
    signal->scale_known = config->input.refusal != BW_REASON_UNKNOWN_SCALE;
    signal->beats_only = s->refusal.reason != BW_REASON_NONE;
    signal->emit = bw_report;
    signal->stream = s;
    s->on_event = config->on_event;
    s->event_context = config->event_context;
    s->reuse_scores = options->reuse_scores;
    s->cut = cut;
    s->after = after;
    s->delay = delay;
    s->block_ticks = block;
    s->block_samples = block_samples;
    s->second_end = (rate + 999) / 1000;
    s->verdict_tick = BW_RATE_HZ;
    bw_resampler_init(s->resampler, rate, (unsigned)rows, block_samples);
    bw_raw_faults_init(&signal->raw, rails, &signal->leads, rate);
    s->beats = bw_beats_init(beats, &signal->leads);
    if (measures(options)) s->measure = bw_measure_init(measure, &signal->leads);
    bw_networks_init(&s->networks, networks, config, options, &signal->leads);
    bw_summary_init(&s->summary, model->threshold, NULL);
    s->summary.clear_score = options->clear_score;
    bw_rolling_init(&s->rolling, model->threshold, &s->summary.of_beats);
    return c.used;
}

static const bw_stream_options NO_OPTIONS = {.clear_score = INT16_MIN};

size_t bw_stream_size_with(const bw_stream_config *config, const bw_stream_options *options) {
    return is_valid(config, options) ? lay_out(NULL, config, options) : 0;
}

bw_stream *bw_stream_init_with(void *memory, const bw_stream_config *config,
                               const bw_stream_options *options) {
    lay_out(memory, config, options);
    return memory;
}

size_t bw_stream_size(const bw_stream_config *config) {
    return bw_stream_size_with(config, &NO_OPTIONS);
}

bw_stream *bw_stream_init(void *memory, const bw_stream_config *config) {
    return bw_stream_init_with(memory, config, &NO_OPTIONS);
}

void bw_stream_configure(bw_stream *s, const bw_stream_settings *settings) {
    s->all_events = settings->all_events;
    s->trust_setup = settings->trust_setup;
    s->summary.rr_counts = settings->rr_counts;
    if (BW_MEASURES(s)) bw_measure_configure(s->measure, settings);
}

int bw_stream_reference(const bw_stream *s, bw_reference *reference) {
    return BW_MEASURES(s) && bw_measure_reference(s->measure, reference);
}

void bw_stream_trace(bw_stream *s, bw_beat_features *features, size_t count) {
    bw_beats_trace(s->beats, features, count);
}
