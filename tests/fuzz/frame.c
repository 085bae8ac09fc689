/* The frame decoder and its readers, on any bytes: as they are, and with every CRC put right. */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "bw_frame_layout.h"

static void seal(uint8_t *bytes, size_t count) {
    for (size_t at = 0; at + HEAD_BYTES <= count; at++) {
        const size_t end = at + HEAD_BYTES + bytes[at + AT_LENGTH];
        if (bytes[at] != SYNC_0 || bytes[at + 1] != SYNC_1 || end + CRC_BYTES > count) continue;
        bytes[at + AT_NOT_LENGTH] = (uint8_t)~bytes[at + AT_LENGTH];
        const uint32_t crc = bw_frame_crc32(bytes + at, end - at);
        for (unsigned i = 0; i < CRC_BYTES; i++) bytes[end + i] = (uint8_t)(crc >> 8 * i);
        at = end + CRC_BYTES - 1;
    }
}

static void read_frame(bw_frame frame) {
    /* A copy of exactly the payload, so that the sanitizer sees any read past its end. */
    uint8_t *payload = malloc(frame.length);
    frame.payload = memcpy(payload, frame.payload, frame.length);
    bw_frame_format format;
    if (frame.type == BW_FRAME_SAMPLES) {
        int32_t uv[BW_FRAME_MAX_VALUES];
        bw_frame_read_format(&frame, &format);
        bw_frame_read_samples(&frame, uv);
        assert(frame.samples && format.channels && format.channels <= BW_MAX_CHANNELS);
        for (int i = 0; i < frame.samples * format.channels; i++) {
            assert(uv[i] <= BW_SAMPLE_LEAD_OFF || abs(uv[i]) <= BW_MAX_UV);
        }
    } else if (frame.type == BW_FRAME_MODEL) {
        bw_frame_model model;
        bw_frame_read_format(&frame, &format);
        bw_frame_read_model(&frame, &model);
        assert(model.outputs <= BW_MAX_OUTPUTS && model.names[model.names_bytes - 1] == 0);
    } else if (frame.type == BW_FRAME_EVENT || frame.type == BW_FRAME_FINDINGS) {
        static bw_event event;
        bw_frame_gather_event(&frame, &event);
    } else if (frame.type == BW_FRAME_LOAD) {
        bw_frame_load load;
        bw_frame_read_load(&frame, &load);
    }
    free(payload);
}

/* A digest of the frames found when the bytes come `piece` at a time. */
static uint32_t decode(const uint8_t *bytes, size_t count, size_t piece) {
    bw_frame_decoder decoder;
    bw_frame_decoder_init(&decoder);
    uint32_t digest = 0;
    for (size_t at = 0; at < count;) {
        const size_t end = count - at < piece ? count : at + piece;
        bw_frame frame;
        do {
            at += bw_frame_decode(&decoder, bytes + at, end - at, &frame);
            if (frame.type == BW_FRAME_NONE) break;
            digest = 31 * digest + frame.lost + bw_frame_crc32(frame.payload, frame.length);
            read_frame(frame);
        } while (1);
        assert(at == end);
    }
    return digest;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t count) {
    if (!count) return 0;
    const size_t piece = 1 + data[count - 1] % 40;
    uint8_t *bytes = memcpy(malloc(count), data, count);
    assert(decode(bytes, count, count) == decode(bytes, count, piece));
    seal(bytes, count);
    assert(decode(bytes, count, count) == decode(bytes, count, piece));
    free(bytes);
    return 0;
}
