#include <string.h>

#include "beatwise_data.h"

typedef char beatwise_needs_a_32_bit_processor[sizeof(int) >= 4 ? 1 : -1];

/* The networks take turns in the stream's scratch memory, so an engine lasts for one window. */
static int classify(void *engine_config, const bw_window *window) {
    bw_engine *engine = bw_engine_init(window->scratch, engine_config);
    return !engine || bw_engine_classify(engine, window);
}

/* Returns 0 if the engine refuses a plan. */
static int configure(bw_stream_config *config, bw_stream_options *options,
                     const bw_frame_format *format) {
    memset(config, 0, sizeof *config);
    config->input.rate_millihz = format->rate_millihz;
    config->input.channels = format->channels;
    memcpy(config->input.leads, format->leads, sizeof format->leads);
    if (!format->scale_known) config->input.refusal = BW_REASON_UNKNOWN_SCALE;
    config->model = beatwise_networks[0].model;
    config->block_ticks = BEATWISE_BLOCK_TICKS;
    *options = (bw_stream_options){.networks = beatwise_networks + 1,
                                   .network_count = BEATWISE_NETWORKS - 1,
                                   .reuse_scores = 1,
                                   .measure = BEATWISE_MEASURES,
                                   .highpass_millihz = format->highpass_millihz,
                                   .clear_score = beatwise_networks[0].clear_score};
    for (unsigned n = 0; BEATWISE_RUNS_NETWORKS && n < BEATWISE_NETWORKS; n++) {
        const uint32_t bytes = (uint32_t)bw_engine_size(&beatwise_engines[n]);
        if (!bytes) return 0;
        if (bytes > options->scratch_bytes) options->scratch_bytes = bytes;
    }
    return 1;
}

size_t beatwise_size(const bw_frame_format *format) {
    bw_stream_config config;
    bw_stream_options options;
    return configure(&config, &options, format) ? bw_stream_size_with(&config, &options) : 0;
}

bw_stream *beatwise_start(void *memory, size_t bytes, const bw_frame_format *format,
                          bw_event_fn on_event, void *context) {
    size_t needed = beatwise_size(format);
    if (!memory || (uintptr_t)memory % 8 || !needed || needed > bytes || !on_event) return NULL;
    bw_network networks[BEATWISE_NETWORKS];
    for (unsigned n = 0; n < BEATWISE_NETWORKS; n++) {
        networks[n] = beatwise_networks[n];
        networks[n].classify = BEATWISE_RUNS_NETWORKS ? classify : NULL;
        networks[n].context = (void *)&beatwise_engines[n];
    }
    bw_stream_config config;
    bw_stream_options options;
    configure(&config, &options, format);
    options.networks = networks + 1;
    config.classify = networks[0].classify;
    config.classify_context = networks[0].context;
    config.on_event = on_event;
    config.event_context = context;
    return bw_stream_init_with(memory, &config, &options);
}

unsigned beatwise_permille(int16_t score) {
    /* odds = exp(-|score| / 256) in Q30, by squaring: 511 / 513 is exp(-1 / 256) to 8 places. */
    uint64_t one = (uint64_t)1 << 30, odds = one, factor = (one * 511 + 256) / 513;
    for (unsigned steps = (unsigned)(score < 0 ? -score : score); steps; steps >>= 1) {
        if (steps & 1) odds = odds * factor >> 30;
        factor = factor * factor >> 30;
    }
    return (unsigned)((1000 * (score < 0 ? odds : one) + (one + odds) / 2) / (one + odds));
}

static char *put_text(char *at, const char *text) {
    while (*text) *at++ = *text++;
    return at;
}

static char *put_number(char *at, unsigned value, int least_digits) {
    if (value >= 10 || least_digits > 1) at = put_number(at, value / 10, least_digits - 1);
    *at = (char)('0' + value % 10);
    return at + 1;
}

const char *beatwise_describe(const bw_event *event, char line[BEATWISE_LINE_BYTES]) {
    static const char *const verdicts[] = BEATWISE_VERDICT_NAMES;
    static const char *const causes[] = BEATWISE_CAUSE_NAMES;
    char *at = put_text(line, verdicts[event->verdict]);
    if (event->reason) {
        at = put_text(put_text(put_text(at, " ("), causes[event->reason]), ")");
    } else {
        unsigned permille = beatwise_permille(event->scores[0]);
        at = put_number(put_text(at, permille < 1000 ? ", p=0." : ", p=1."), permille % 1000, 3);
    }
    if (event->rr_ticks) {
        unsigned bpm = (60u * BW_RATE_HZ + event->rr_ticks / 2u) / event->rr_ticks;
        at = put_text(put_number(put_text(at, ", "), bpm, 1), " bpm");
    }
    if (BW_HAS(event, headline) && event->found.headline >= BW_HEADLINE_NOISE_OR_CHAOTIC) {
        size_t length;
        const char *word = bw_word(bw_finding_numbered(BW_FINDING_headline)->words,
                                   event->found.headline, &length);
        at = (char *)memcpy(put_text(at, ", "), word, length) + length;
    } else if (BW_HAS(event, strength) && event->found.strength == BW_STRENGTH_BORDERLINE) {
        at = put_text(at, ", borderline");
    }
    *at = 0;
    return line;
}

const char *beatwise_alert(const bw_event *event) {
    switch (BW_HAS(event, headline) ? event->found.headline : BW_HEADLINE_UNREADABLE) {
    case BW_HEADLINE_FAST_WIDE: return "FAST WIDE RHYTHM, can be an emergency: ";
    case BW_HEADLINE_ST_CHANGE: return "ST CHANGE, can be an emergency: ";
    case BW_HEADLINE_ST_ELEVATION: return "ST ELEVATION, can be an emergency: ";
    case BW_HEADLINE_NOISE_OR_CHAOTIC: return "NOISE OR A CHAOTIC RHYTHM, check the person first: ";
    default: return "";
    }
}
