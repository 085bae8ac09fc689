#include <string.h>

#include "bw_frame_layout.h"

static uint16_t get16(const uint8_t *at) { return (uint16_t)(at[0] | (unsigned)at[1] << 8); }

static uint32_t get32(const uint8_t *at) { return get16(at) | (uint32_t)get16(at + 2) << 16; }

uint64_t bw_frame_get64(const uint8_t *at) { return get32(at) | (uint64_t)get32(at + 4) << 32; }

/* Four bits at a time: a 64-byte table suits a microcontroller, and outruns any UART. */
uint32_t bw_frame_crc32(const uint8_t *bytes, size_t count) {
    static const uint32_t table[16] = {
        0x00000000, 0x1DB71064, 0x3B6E20C8, 0x26D930AC, 0x76DC4190, 0x6B6B51F4,
        0x4DB26158, 0x5005713C, 0xEDB88320, 0xF00F9344, 0xD6D6A3E8, 0xCB61B38C,
        0x9B64C2B0, 0x86D3D2D4, 0xA00AE278, 0xBDBDF21C,
    };
    uint32_t crc = 0xFFFFFFFF;
    while (count--) {
        crc ^= *bytes++;
        crc = crc >> 4 ^ table[crc & 15];
        crc = crc >> 4 ^ table[crc & 15];
    }
    return ~crc;
}

/* The size of the format that opens the payload, or 0 if there is no valid one. */
static size_t format_bytes(const uint8_t *payload, size_t length) {
    if (length <= AT_LEADS) return 0;
    unsigned channels = payload[AT_CHANNELS], width = payload[AT_SAMPLE_BYTES];
    if (!channels || channels > BW_MAX_CHANNELS || length < AT_LEADS + channels ||
        (width != 2 && width != 3) || !get32(payload + AT_RATE) || !get32(payload + AT_SCALE))
        return 0;
    for (unsigned c = 0; c < channels; c++)
        if (payload[AT_LEADS + c] > BW_LEAD_UNKNOWN) return 0;
    return AT_LEADS + channels;
}

static size_t row_bytes(const uint8_t *payload) {
    return (size_t)payload[AT_CHANNELS] * payload[AT_SAMPLE_BYTES];
}

static int model_is_valid(const uint8_t *model, size_t length) {
    if (length < MODEL_BYTES) return 0;
    size_t outputs = model[MODEL_BYTES - 1], names = 0;
    for (size_t i = MODEL_BYTES + 2 * outputs; i < length; i++) names += !model[i];
    return outputs >= 1 && outputs <= BW_MAX_OUTPUTS && names == outputs + 1 && !model[length - 1];
}

static int findings_are_valid(const uint8_t *payload, size_t length) {
    size_t at = FINDINGS_BYTES;
    while (at + 2 <= length) at += 2u + payload[at + 1];
    return at == length;
}

int bw_frame_payload_is_valid(unsigned type, const uint8_t *payload, size_t length) {
    size_t format;
    switch (type) {
    case BW_FRAME_SAMPLES:
        format = format_bytes(payload, length);
        return format && length > format + LEAD_OFF_BYTES &&
               (length - format - LEAD_OFF_BYTES) % row_bytes(payload) == 0;
    case BW_FRAME_END: return length == 0;
    case BW_FRAME_EVENT:
        return length >= EVENT_BYTES && length <= EVENT_BYTES + 2 * BW_MAX_OUTPUTS &&
               length % 2 == 0;
    case BW_FRAME_MODEL:
        format = format_bytes(payload, length);
        return format && model_is_valid(payload + format, length - format);
    case BW_FRAME_LOAD: return length == LOAD_BYTES;
    case BW_FRAME_FINDINGS: return findings_are_valid(payload, length);
    default: return 0;
    }
}

void bw_frame_decoder_init(bw_frame_decoder *decoder) {
    memset(decoder, 0, sizeof *decoder);
    decoder->wanted_bytes = HEAD_BYTES;
}

static void forget(bw_frame_decoder *decoder, size_t count) {
    decoder->held = (uint16_t)(decoder->held - count);
    memmove(decoder->bytes, decoder->bytes + count, decoder->held);
}

/* What is held does not start a frame, but a frame may start inside it. */
static void resynchronise(bw_frame_decoder *decoder) {
    size_t skip = 1;
    while (skip < decoder->held && decoder->bytes[skip] != SYNC_0) skip++;
    decoder->skipped_bytes += skip;
    forget(decoder, skip);
}

/* Samples, the events of version 1 and later events are numbered apart, so that one wire can carry
 * them all, and a receiver can skip what it does not know. */
static void count_losses(bw_frame_decoder *decoder, bw_frame *frame) {
    unsigned series = 0, items = frame->samples;
    if (frame->type == BW_FRAME_EVENT) series = 1, items = 1;
    if (frame->type == BW_FRAME_FINDINGS) {
        series = 2;
        items = (frame->payload[AT_FINDINGS_FLAGS] & FLAG_LAST) != 0;
    }
    uint32_t jump = frame->sequence - decoder->expected[series];
    if (decoder->following[series]) {
        frame->restarted = jump > INT32_MAX;
        frame->lost = frame->restarted ? 0 : jump;
    }
    decoder->following[series] = frame->type != BW_FRAME_END;
    decoder->expected[series] = frame->sequence + items;
}

static int deliver(bw_frame_decoder *decoder, bw_frame *frame) {
    const uint8_t *head = decoder->bytes, *payload = head + HEAD_BYTES;
    if (head[AT_VERSION] != BW_FRAME_VERSION) {
        decoder->other_version = head[AT_VERSION];
        return 0;
    }
    if (!bw_frame_payload_is_valid(head[AT_TYPE], payload, head[AT_LENGTH])) return 0;
    frame->payload = payload;
    frame->sequence = get32(head + AT_SEQUENCE);
    frame->type = head[AT_TYPE];
    frame->length = head[AT_LENGTH];
    if (frame->type == BW_FRAME_SAMPLES) {
        size_t before = AT_LEADS + (size_t)payload[AT_CHANNELS] + LEAD_OFF_BYTES;
        frame->samples = (uint8_t)((frame->length - before) / row_bytes(payload));
    }
    if (frame->type != BW_FRAME_MODEL && frame->type != BW_FRAME_LOAD) count_losses(decoder, frame);
    return 1;
}

size_t bw_frame_decode(bw_frame_decoder *decoder, const uint8_t *bytes, size_t count,
                       bw_frame *frame) {
    const uint8_t *head = decoder->bytes;
    size_t taken = 0;
    memset(frame, 0, sizeof *frame);
    if (decoder->delivered) forget(decoder, decoder->delivered);
    decoder->delivered = 0;
    for (;;) {
        size_t size = HEAD_BYTES;
        if (decoder->held >= HEAD_BYTES) {
            if (head[0] != SYNC_0 || head[1] != SYNC_1 ||
                (head[AT_LENGTH] ^ head[AT_NOT_LENGTH]) != 0xFF) {
                resynchronise(decoder);
                continue;
            }
            size += (size_t)head[AT_LENGTH] + CRC_BYTES;
        }
        if (decoder->held < size) {
            size_t more = size - decoder->held;
            if (more > count - taken) more = count - taken;
            if (!more) {
                decoder->wanted_bytes = (uint16_t)(size - decoder->held);
                return taken;
            }
            memcpy(decoder->bytes + decoder->held, bytes + taken, more);
            decoder->held = (uint16_t)(decoder->held + more);
            taken += more;
        } else if (bw_frame_crc32(head, size - CRC_BYTES) != get32(head + size - CRC_BYTES)) {
            resynchronise(decoder);
        } else if (deliver(decoder, frame)) {
            decoder->delivered = (uint16_t)size;
            decoder->wanted_bytes = 0;
            return taken;
        } else {
            decoder->skipped_bytes += size;
            forget(decoder, size);
        }
    }
}

void bw_frame_read_format(const bw_frame *frame, bw_frame_format *format) {
    const uint8_t *payload = frame->payload;
    memset(format, 0, sizeof *format);
    format->rate_millihz = get32(payload + AT_RATE);
    format->uv_per_count_q20 = get32(payload + AT_SCALE);
    format->highpass_millihz = get16(payload + AT_HIGHPASS);
    format->lowpass_hz = get16(payload + AT_LOWPASS);
    format->scale_known = payload[AT_FLAGS] & FLAG_SCALE_KNOWN;
    format->sample_bytes = payload[AT_SAMPLE_BYTES];
    format->channels = payload[AT_CHANNELS];
    memcpy(format->leads, payload + AT_LEADS, format->channels);
}

/* Up to this scale, no 16-bit sample passes BW_MAX_UV. */
#define MOST_16_BIT_SCALE (255u * BW_FRAME_ONE_UV)

static void read_plain_samples(const uint8_t *at, unsigned count, int32_t scale, int32_t *uv) {
    for (const int32_t *end = uv + count; uv != end; at += 2) {
        const int32_t code = (int16_t)get16(at);
        *uv++ = code == INT16_MIN ? BW_SAMPLE_MISSING
                                  : (int32_t)(((int64_t)code * scale + BW_FRAME_ONE_UV / 2) >> 20);
    }
}

void bw_frame_read_samples(const bw_frame *frame, int32_t *uv) {
    unsigned channels = frame->payload[AT_CHANNELS], width = frame->payload[AT_SAMPLE_BYTES];
    const uint8_t *at = frame->payload + AT_LEADS + channels;
    uint32_t scale = get32(frame->payload + AT_SCALE), off = get16(at);
    int32_t sign = (int32_t)1 << (8 * width - 1);
    at += LEAD_OFF_BYTES;
    if (width == 2 && !off && scale <= MOST_16_BIT_SCALE) {
        read_plain_samples(at, frame->samples * channels, (int32_t)scale, uv);
        return;
    }
    for (unsigned row = 0; row < frame->samples; row++) {
        for (unsigned c = 0; c < channels; c++, at += width) {
            int32_t code = get16(at) | (width == 3 ? (int32_t)at[2] << 16 : 0);
            int64_t scaled = ((int64_t)((code ^ sign) - sign) * scale + BW_FRAME_ONE_UV / 2) >> 20;
            if (scaled > BW_MAX_UV || scaled < -BW_MAX_UV)
                scaled = scaled > 0 ? BW_MAX_UV : -BW_MAX_UV;
            *uv++ = off >> c & 1   ? BW_SAMPLE_LEAD_OFF
                    : code == sign ? BW_SAMPLE_MISSING
                                   : (int32_t)scaled;
        }
    }
}

void bw_frame_read_event(const bw_frame *frame, bw_event *event) {
    const uint8_t *payload = frame->payload;
    memset(event, 0, sizeof *event);
    event->tick = bw_frame_get64(payload);
    event->gap_ticks = get32(payload + 8);
    event->rr_ticks = get16(payload + 12);
    event->leads = get16(payload + 14);
    event->kind = payload[AT_EVENT_KIND];
    event->reason = payload[17];
    event->verdict = payload[18];
    event->changed = payload[19];
    for (unsigned i = 0; EVENT_BYTES + 2 * i < frame->length; i++)
        event->scores[i] = (int16_t)get16(payload + EVENT_BYTES + 2 * i);
}

void bw_frame_read_model(const bw_frame *frame, bw_frame_model *model) {
    const uint8_t *at = frame->payload + AT_LEADS + frame->payload[AT_CHANNELS];
    memset(model, 0, sizeof *model);
    model->file_crc32 = get32(at);
    model->leads = get16(at + 4);
    model->outputs = at[6];
    at += MODEL_BYTES;
    for (unsigned i = 0; i < model->outputs; i++, at += 2)
        model->thresholds[i] = (int16_t)get16(at);
    model->names = (const char *)at;
    model->names_bytes = (uint8_t)(frame->payload + frame->length - at);
}

void bw_frame_read_load(const bw_frame *frame, bw_frame_load *load) {
    load->busy_counts = bw_frame_get64(frame->payload);
    load->worst_step_counts = get32(frame->payload + 8);
    load->counts_per_s = get32(frame->payload + 12);
    load->stack_bytes = get32(frame->payload + 16);
    load->queue_peak_bytes = get32(frame->payload + 20);
    load->queue_bytes = get32(frame->payload + 24);
}
