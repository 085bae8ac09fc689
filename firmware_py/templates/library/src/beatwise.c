#include <string.h>

#include "beatwise_data.h"
#include "bw_engine.h"

typedef char beatwise_needs_a_32_bit_processor[sizeof(int) >= 4 ? 1 : -1];

static const bw_engine_config engine_config = {beatwise_plan, BEATWISE_PLAN_BYTES, BW_PATH_BEST};

static size_t engine_bytes(void) { return (bw_engine_size(&engine_config) + 7) & ~(size_t)7; }

static void configure(bw_stream_config *config, const bw_frame_format *format) {
    memset(config, 0, sizeof *config);
    config->input.rate_millihz = format->rate_millihz;
    config->input.channels = format->channels;
    memcpy(config->input.leads, format->leads, sizeof format->leads);
    if (!format->scale_known)
        config->input.refusal = BW_REASON_UNKNOWN_SCALE;
    else if (format->highpass_millihz > BEATWISE_MAX_HIGHPASS_MILLIHZ)
        config->input.refusal = BW_REASON_PASSBAND;
    config->model = beatwise_model;
    config->block_ticks = BEATWISE_BLOCK_TICKS;
    config->classify = bw_engine_classify;
}

size_t beatwise_size(const bw_frame_format *format) {
    bw_stream_config config;
    configure(&config, format);
    size_t stream = bw_stream_size(&config), engine = engine_bytes();
    return stream && engine ? stream + engine : 0;
}

bw_stream *beatwise_start(void *memory, size_t bytes, const bw_frame_format *format,
                          bw_event_fn on_event, void *context) {
    size_t needed = beatwise_size(format);
    if (!memory || (uintptr_t)memory % 8 || !needed || needed > bytes || !on_event) return NULL;
    bw_stream_config config;
    configure(&config, format);
    config.classify_context = bw_engine_init(memory, &engine_config);
    config.on_event = on_event;
    config.event_context = context;
    if (!config.classify_context) return NULL;
    return bw_stream_init((uint8_t *)memory + engine_bytes(), &config);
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
    *at = 0;
    return line;
}
