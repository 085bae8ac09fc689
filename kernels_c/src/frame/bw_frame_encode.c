#include <string.h>

#include "bw_frame_layout.h"

static uint8_t *put(uint8_t *at, uint32_t value, unsigned bytes) {
    for (; bytes; bytes--, value >>= 8) *at++ = (uint8_t)value;
    return at;
}

uint8_t *bw_frame_put64(uint8_t *at, uint64_t value) {
    return put(put(at, (uint32_t)value, 4), (uint32_t)(value >> 32), 4);
}

size_t bw_frame_seal(uint8_t *out, bw_frame_type type, uint32_t sequence, uint8_t *end) {
    size_t size = (size_t)(end - out), length = size - HEAD_BYTES;
    if (!bw_frame_payload_is_valid(type, out + HEAD_BYTES, length)) return 0;
    out[0] = SYNC_0;
    out[1] = SYNC_1;
    out[AT_VERSION] = BW_FRAME_VERSION;
    out[AT_TYPE] = (uint8_t)type;
    out[AT_LENGTH] = (uint8_t)length;
    out[AT_NOT_LENGTH] = (uint8_t)~length;
    put(out + AT_SEQUENCE, sequence, 4);
    put(end, bw_frame_crc32(out, size), CRC_BYTES);
    return size + CRC_BYTES;
}

static int fits(const bw_frame_format *format) {
    return format->channels >= 1 && format->channels <= BW_MAX_CHANNELS &&
           (format->sample_bytes == 2 || format->sample_bytes == 3);
}

static uint8_t *put_format(uint8_t *at, const bw_frame_format *format) {
    at = put(at, format->rate_millihz, 4);
    at = put(at, format->uv_per_count_q20, 4);
    at = put(at, format->highpass_millihz, 2);
    at = put(at, format->lowpass_hz, 2);
    *at++ = format->scale_known ? FLAG_SCALE_KNOWN : 0;
    *at++ = format->sample_bytes;
    *at++ = format->channels;
    memcpy(at, format->leads, format->channels);
    return at + format->channels;
}

static uint32_t leads_off(const int32_t *row, unsigned channels) {
    uint32_t bits = 0;
    for (unsigned c = 0; c < channels; c++) bits |= (uint32_t)(row[c] == BW_SAMPLE_LEAD_OFF) << c;
    return bits;
}

size_t bw_frame_encode_samples(uint8_t *out, const bw_frame_format *format, uint32_t sequence,
                               const int32_t *counts, size_t *samples) {
    size_t offered = *samples, taken = 0;
    *samples = 0;
    if (!offered || !fits(format)) return 0;
    unsigned channels = format->channels, width = format->sample_bytes;
    int32_t most = ((int32_t)1 << (8 * width - 1)) - 1;
    uint32_t off = leads_off(counts, channels);
    uint8_t *at = put(put_format(out + HEAD_BYTES, format), off, LEAD_OFF_BYTES);
    const uint8_t *last = out + HEAD_BYTES + MAX_PAYLOAD - channels * width;
    for (; taken < offered && at <= last && leads_off(counts, channels) == off; taken++) {
        for (unsigned c = 0; c < channels; c++) {
            int32_t count = *counts++;
            if (count <= BW_SAMPLE_LEAD_OFF)
                count = -most - 1;
            else if (count > most || count < -most)
                count = count > 0 ? most : -most;
            at = put(at, (uint32_t)count, width);
        }
    }
    size_t size = bw_frame_seal(out, BW_FRAME_SAMPLES, sequence, at);
    if (size) *samples = taken;
    return size;
}

size_t bw_frame_encode_end(uint8_t *out, uint32_t sequence) {
    return bw_frame_seal(out, BW_FRAME_END, sequence, out + HEAD_BYTES);
}

size_t bw_frame_encode_event(uint8_t *out, uint32_t sequence, const bw_event *event) {
    uint8_t *at = bw_frame_put64(out + HEAD_BYTES, event->tick);
    at = put(at, event->gap_ticks, 4);
    at = put(at, event->rr_ticks, 2);
    at = put(at, event->leads, 2);
    *at++ = event->kind;
    *at++ = event->reason;
    *at++ = event->verdict;
    *at++ = event->changed;
    unsigned scores = BW_MAX_OUTPUTS;
    while (scores && !event->scores[scores - 1]) scores--;
    for (unsigned i = 0; i < scores; i++) at = put(at, (uint16_t)event->scores[i], 2);
    return bw_frame_seal(out, BW_FRAME_EVENT, sequence, at);
}

size_t bw_frame_encode_model(uint8_t *out, const bw_frame_format *format,
                             const bw_frame_model *model) {
    if (!fits(format) || model->outputs > BW_MAX_OUTPUTS ||
        model->names_bytes > BW_FRAME_MAX_NAMES_BYTES)
        return 0;
    uint8_t *at = put(put_format(out + HEAD_BYTES, format), model->file_crc32, 4);
    at = put(at, model->leads, 2);
    *at++ = model->outputs;
    for (unsigned i = 0; i < model->outputs; i++) at = put(at, (uint16_t)model->thresholds[i], 2);
    for (unsigned i = 0; i < model->names_bytes; i++) *at++ = (uint8_t)model->names[i];
    return bw_frame_seal(out, BW_FRAME_MODEL, 0, at);
}

size_t bw_frame_encode_load(uint8_t *out, const bw_frame_load *load) {
    uint8_t *at = bw_frame_put64(out + HEAD_BYTES, load->busy_counts);
    at = put(at, load->worst_step_counts, 4);
    at = put(at, load->counts_per_s, 4);
    at = put(at, load->stack_bytes, 4);
    at = put(at, load->queue_peak_bytes, 4);
    at = put(at, load->queue_bytes, 4);
    return bw_frame_seal(out, BW_FRAME_LOAD, 0, at);
}
