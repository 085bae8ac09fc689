/* Where things lie in a frame: what its encoder and its decoder share. */
#ifndef BW_FRAME_LAYOUT_H
#define BW_FRAME_LAYOUT_H

#include "bw_frame.h"

enum { SYNC_0 = 0xBE, SYNC_1 = 0xA7 };

enum { AT_VERSION = 2, AT_TYPE, AT_LENGTH, AT_NOT_LENGTH, AT_SEQUENCE, HEAD_BYTES = 10 };
enum { CRC_BYTES = 4, MAX_PAYLOAD = 255 };

/* The format that opens a SAMPLES or MODEL payload. A byte for each channel's lead ends it. */
enum {
    AT_RATE = 0,
    AT_SCALE = 4,
    AT_HIGHPASS = 8,
    AT_LOWPASS = 10,
    AT_FLAGS = 12,
    AT_SAMPLE_BYTES,
    AT_CHANNELS,
    AT_LEADS
};
enum { FLAG_SCALE_KNOWN = 1, LEAD_OFF_BYTES = 2 };

/* The parts that come before a list of scores or thresholds. */
enum { EVENT_BYTES = 20, MODEL_BYTES = 7, LOAD_BYTES = 28 };

enum { AT_EVENT_KIND = 16 };

/* What comes before a list of findings. */
enum { AT_FINDINGS_KIND = 8, AT_FINDINGS_FLAGS, FINDINGS_BYTES };
enum { FLAG_FIRST = 1, FLAG_LAST = 2 };

uint64_t bw_frame_get64(const uint8_t *at);
uint8_t *bw_frame_put64(uint8_t *at, uint64_t value);

/* Wraps the payload that ends at `end` and returns the size, or 0 if a decoder would drop it. */
size_t bw_frame_seal(uint8_t *out, bw_frame_type type, uint32_t sequence, uint8_t *end);

uint32_t bw_frame_crc32(const uint8_t *bytes, size_t count);

/* Whether `length` bytes are a payload that this version defines for `type`. */
int bw_frame_payload_is_valid(unsigned type, const uint8_t *payload, size_t length);

#endif
