#include "bw_dropout.h"

void bw_dropout_push(bw_dropout *d, const int32_t *frames, unsigned channels, size_t count,
                     int ordinary) {
    for (unsigned c = 0; c < channels; c++) {
        const uint16_t bit = (uint16_t)(1u << c);
        for (size_t i = 0; i < count && (!ordinary || !(d->moved & bit)); i++) {
            const int32_t x = frames[i * channels + c];
            if (x <= BW_SAMPLE_LEAD_OFF) {
                d->missing |= bit;
            } else if (!(d->seen & bit)) {
                d->seen |= bit;
                d->first[c] = x;
            } else if (x != d->first[c]) {
                d->moved |= bit;
            }
        }
    }
}

void bw_dropout_record(bw_dropout *d, uint32_t second) {
    d->whole[second % BW_RAW_FAULTS_SECONDS] = d->moved & (uint16_t)~d->missing;
}

void bw_dropout_next_second(bw_dropout *d) { d->seen = d->moved = d->missing = 0; }

unsigned bw_dropout_whole(const bw_dropout *d, uint32_t first, uint32_t last) {
    unsigned whole = UINT16_MAX;
    for (; first <= last; first++) whole &= d->whole[first % BW_RAW_FAULTS_SECONDS];
    return whole;
}
