/* Cuts the input into slices, so that block size cannot matter, and runs the three stages. */
#include "bw_timed_peaks.h"

#include <string.h>

#include "bw_complex.h"

struct bw_detector {
    uint64_t ticks;
    bw_qrs_select selector;
    bw_complex_finder finder;
    bw_lead_mix mix;
    bw_lead_filter leads[];
};

size_t bw_detector_size(unsigned leads) {
    if (leads < 1 || leads > BW_DETECTOR_MAX_LEADS) return 0;
    return (sizeof(bw_detector) + leads * sizeof(bw_lead_filter) + 7) & ~(size_t)7;
}

bw_detector *bw_detector_init(void *memory, unsigned leads) {
    bw_detector *d = memory;
    if (!d || !bw_detector_size(leads)) return NULL;
    memset(d, 0, bw_detector_size(leads));
    bw_lead_mix_init(&d->mix, d->leads, leads);
    return d;
}

static size_t run_slice(bw_detector *d, uint64_t now, uint64_t *peaks) {
    bw_complex_finder *f = &d->finder;
    bw_lead_mix_slice(&d->mix, d->leads, f->magnitude + f->next, f->wave + f->next);
    bw_complex_slice(f, &d->selector, d->mix.loss, now, d->ticks);
    size_t found =
        bw_qrs_select_decide(&d->selector, now, bw_log2((uint32_t)f->peak) + d->mix.loss, peaks);
    if (found) bw_lead_mix_beat(&d->mix, d->leads, (uint32_t)(now - peaks[found - 1]));
    return found;
}

size_t bw_detector_push(bw_detector *d, const int32_t *samples, size_t stride, size_t count,
                        uint64_t *peaks) {
    return bw_detector_push_timed(d, samples, stride, count, peaks, NULL);
}

size_t bw_detector_push_timed(bw_detector *d, const int32_t *samples, size_t stride, size_t count,
                              uint64_t *peaks, uint16_t *delays) {
    size_t found = 0;
    while (count) {
        size_t filled = (size_t)(d->ticks % BW_SLICE_TICKS), take = BW_SLICE_TICKS - filled;
        if (take > count) take = count;
        for (unsigned l = 0; l < d->mix.leads; l++) {
            int32_t *slice = d->leads[l].raw + BW_LEAD_PAST;
            /* A copy of constant size is a few instructions. */
            if (take == BW_SLICE_TICKS)
                memcpy(slice, samples + l * stride, BW_SLICE_TICKS * sizeof *slice);
            else
                memcpy(slice + filled, samples + l * stride, take * sizeof *slice);
        }
        samples += take, count -= take, d->ticks += take;
        if (filled + take < BW_SLICE_TICKS) break;
        for (size_t more = run_slice(d, d->ticks, peaks + found); more; more--, found++) {
            if (delays) delays[found] = (uint16_t)(d->ticks - peaks[found]);
        }
    }
    return found;
}

size_t bw_detector_flush(bw_detector *d, uint64_t *peaks) {
    size_t found = 0;
    unsigned filled = (unsigned)(d->ticks % BW_SLICE_TICKS);
    uint64_t now = d->ticks - filled;
    for (int slice = 0; slice <= BW_COMPLEX_DRAIN_SLICES; slice++, filled = 0) {
        for (unsigned l = 0; l < d->mix.leads; l++) {
            int32_t *raw = d->leads[l].raw;
            for (unsigned i = BW_LEAD_PAST + filled; i < BW_LEAD_PAST + BW_SLICE_TICKS; i++)
                raw[i] = raw[i - 1];
        }
        now += BW_SLICE_TICKS;
        found += run_slice(d, now, peaks + found);
    }
    return found + bw_qrs_select_flush(&d->selector, now, peaks + found);
}
