/* Findings on the wire. They travel ahead of their event, in frames that version 1 skips. */
#include <string.h>

#include "bw_frame_layout.h"

/* A number, a length, and the longest values: three bytes for each slot. */
#define MAX_ENTRY_BYTES (2 + 3 * BW_SLOTS)

static unsigned slots_of(const bw_finding *f) { return f->type == BW_TYPE_PER_LEAD ? BW_SLOTS : 1; }

static uint8_t *put_entry(uint8_t *entry, const bw_findings *found, const bw_finding *f) {
    uint8_t *at = entry + 2;
    for (unsigned slot = 0; slot < slots_of(f); slot++) {
        const int64_t value = bw_finding_get(found, f, slot);
        uint64_t zigzag = (uint64_t)value << 1 ^ (value < 0 ? UINT64_MAX : 0);
        for (; zigzag > 127; zigzag >>= 7) *at++ = (uint8_t)(zigzag | 128);
        *at++ = (uint8_t)zigzag;
    }
    entry[0] = f->number;
    entry[1] = (uint8_t)(at - entry - 2);
    return at;
}

static void read_entry(const uint8_t *at, const uint8_t *end, bw_findings *found,
                       const bw_finding *f) {
    for (unsigned slot = 0; slot < slots_of(f); slot++) {
        uint64_t zigzag = 0;
        for (unsigned shift = 0, more = 1; more && at < end && shift < 64; shift += 7) {
            zigzag |= (uint64_t)(*at & 127) << shift;
            more = *at++ >> 7;
        }
        bw_finding_set(found, f, slot, (int64_t)(zigzag >> 1) ^ -(int64_t)(zigzag & 1));
    }
}

void bw_frame_send_event(bw_frame_sender *sender, const bw_event *event) {
    const int is_version_1 = event->kind <= BW_EVENT_SUMMARY;
    uint8_t *out = sender->frame, *payload = out + HEAD_BYTES;
    const bw_finding *f;
    unsigned row = 0, flags = FLAG_FIRST;
    do {
        uint8_t *at = payload + FINDINGS_BYTES;
        for (; (f = bw_finding_at(row)) != NULL; row++) {
            if (!bw_finding_is_known(&event->found, f)) continue;
            if (at - payload > MAX_PAYLOAD - MAX_ENTRY_BYTES) break;
            at = put_entry(at, &event->found, f);
        }
        if (is_version_1 && at == payload + FINDINGS_BYTES) break;
        bw_frame_put64(payload, event->tick);
        payload[AT_FINDINGS_KIND] = event->kind;
        payload[AT_FINDINGS_FLAGS] = (uint8_t)(flags | (f || is_version_1 ? 0 : FLAG_LAST));
        sender->send(sender->context, out,
                     bw_frame_seal(out, BW_FRAME_FINDINGS, sender->later_events, at));
        flags = 0;
    } while (f);
    if (is_version_1) {
        sender->send(sender->context, out, bw_frame_encode_event(out, sender->events++, event));
    } else {
        sender->later_events++;
    }
}

int bw_frame_gather_event(const bw_frame *frame, bw_event *event) {
    const uint8_t *payload = frame->payload, *end = payload + frame->length;
    const int is_event = frame->type == BW_FRAME_EVENT;
    const uint64_t tick = bw_frame_get64(payload);
    const uint8_t kind = payload[is_event ? AT_EVENT_KIND : AT_FINDINGS_KIND];
    const unsigned flags = is_event ? FLAG_LAST : payload[AT_FINDINGS_FLAGS];
    if (flags & FLAG_FIRST || tick != event->tick || kind != event->kind) {
        memset(event, 0, sizeof *event);
        event->tick = tick;
        event->kind = kind;
    }
    if (is_event) {
        const bw_findings found = event->found;
        bw_frame_read_event(frame, event);
        event->found = found;
        return 1;
    }
    for (const uint8_t *at = payload + FINDINGS_BYTES; at < end; at += 2 + at[1]) {
        const bw_finding *f = bw_finding_numbered(at[0]);
        if (f) read_entry(at + 2, at + 2 + at[1], &event->found, f);
    }
    return flags & FLAG_LAST && kind > BW_EVENT_SUMMARY;
}
