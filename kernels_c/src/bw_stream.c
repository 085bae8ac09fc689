/* The signal between two gaps is a run, and no filter state outlives one. The detector works on
 * the newest ticks while the filtered history lags, so beats wait for their windows. Events leave
 * in order of time, which is why the size of the blocks cannot change them. */
#include <string.h>

#include "bw_common.h"
#include "bw_stream_state.h"

/* Emits the beats before `tick` and the verdicts up to it. */
static void settle(bw_stream *s, uint64_t tick) {
    uint32_t done = 0;
    for (;;) {
        const uint64_t peak = done < s->peak_count ? s->history.start + s->peaks[done] : UINT64_MAX;
        if (peak < BW_MIN(tick, s->verdict_tick)) {
            bw_report_beat(s, peak);
            done++;
        } else if (s->verdict_tick <= tick) {
            bw_report_second(s, s->verdict_tick);
            s->verdict_tick += BW_RATE_HZ;
        } else {
            break;
        }
    }
    s->peak_count -= done;
    if (done) memmove(s->peaks, s->peaks + done, s->peak_count * sizeof *s->peaks);
}

/* Takes `count` ticks of each filtered row from `resampled` into the history. */
static void filter(bw_stream *s, size_t count) {
    const size_t early = BW_MIN(count, s->warming);
    for (unsigned r = 0; r < s->leads.filtered; r++) {
        const bw_chain *chain = &s->chains[r];
        int32_t *row = s->resampled + (size_t)r * s->config.block_ticks, *out = s->scratch;
        s->last[r] = row[count - 1];
        bw_fir_push(chain->mains, row, out, count);
        bw_baseline_push(chain->baseline, out, out, count);
        if (chain->savgol) {
            bw_fir_push(chain->savgol, out, row, count);
            out = row;
        }
        bw_history_write(&s->history, r, out + early, count - early);
    }
    s->warming -= (uint32_t)early;
    bw_history_advance(&s->history, count - early);
    if (s->history.end > s->history.start + s->after) settle(s, s->history.end - s->after);
}

static void detect_and_filter(bw_stream *s, size_t count) {
    s->peak_count += (uint32_t)bw_detector_push(s->detector, s->resampled, s->config.block_ticks,
                                                count, s->peaks + s->peak_count);
    filter(s, count);
}

static uint64_t tick_now(const bw_stream *s) { return bw_resampler_tick(s->resampler, s->sample); }

static void start_run(bw_stream *s) {
    bw_resampler_restart(s->resampler, s->sample);
    bw_detector_init(s->detector, s->detector_rows);
    for (bw_chain *chain = s->chains; chain < s->chains + s->leads.filtered; chain++) {
        bw_fir_init(chain->mains, BW_FIR_MAINS);
        bw_baseline_init(chain->baseline);
        if (chain->savgol) bw_fir_init(chain->savgol, BW_FIR_SAVGOL);
    }
    bw_history_restart(&s->history, tick_now(s));
    s->warming = s->delay;
    s->has_peak = 0;
    s->in_run = 1;
}

static void end_run(bw_stream *s) {
    const size_t block = s->config.block_ticks;
    const uint64_t end = tick_now(s);
    size_t count;
    bw_raw_faults_record(&s->raw, &s->leads);
    bw_raw_faults_restart(&s->raw);
    while ((count = bw_resampler_flush(s->resampler, s->resampled, block, block)) > 0) {
        detect_and_filter(s, count);
    }
    s->peak_count += (uint32_t)bw_detector_flush(s->detector, s->peaks + s->peak_count);
    /* Hold the last tick until the whole run has come through the filters. A run too short for
     * any window is spared the work, which a stream of tiny gaps would multiply. */
    while (end - s->history.start >= 2 * BW_BEAT_SAMPLES - 1 && s->history.end < end) {
        count = (size_t)BW_MIN(block, end - s->history.end + s->warming);
        for (unsigned r = 0; r < s->leads.filtered; r++) {
            for (size_t i = 0; i < count; i++) s->resampled[r * block + i] = s->last[r];
        }
        filter(s, count);
    }
    settle(s, end);
    s->peak_count = 0;
    s->in_run = 0;
}

static void start_gap(bw_stream *s, const int32_t *frame) {
    if (s->in_run) end_run(s);
    s->gap.leads = 0;
    s->gap.reason = (uint8_t)bw_leads_gap(&s->leads, frame, &s->gap.leads);
    s->gap_start = tick_now(s);
    s->gap_sent = 0;
    s->in_gap = 1;
}

static void end_gap(bw_stream *s, int resumes) {
    s->gap_end = tick_now(s);
    const uint64_t length = BW_MAX(1, s->gap_end - s->gap_start);
    if (!s->gap_sent) {
        bw_report_gap(s, BW_EVENT_GAP, s->gap_start, length);
    } else if (resumes) {
        bw_report_gap(s, BW_EVENT_RESUME, s->gap_end, length);
    }
    s->in_gap = 0;
}

/* Takes frames from within one second, all of a run or all of a gap, and returns how many. */
static size_t take(bw_stream *s, const int32_t *frames, size_t most) {
    size_t count = bw_leads_span(&s->leads, frames, most, s->in_gap);
    if (!count) {
        if (s->in_gap) {
            end_gap(s, 1);
        } else {
            start_gap(s, frames);
        }
        return 0;
    }
    if (s->in_gap) {
        s->sample += count;
        return count;
    }
    if (!s->in_run) start_run(s);
    bw_raw_faults_push(&s->raw, &s->leads, frames, count);
    bw_leads_gather(&s->leads, frames, count, s->gathered, s->block_samples, s->held);
    s->sample += count;
    const size_t ticks = bw_resampler_push(s->resampler, s->gathered, s->block_samples, count,
                                           s->resampled, s->config.block_ticks);
    if (ticks) detect_and_filter(s, ticks);
    return count;
}

void bw_stream_push(bw_stream *s, const int32_t *frames, size_t count) {
    while (count) {
        const size_t most = (size_t)BW_MIN(s->second_end - s->sample, s->block_samples);
        const size_t taken = take(s, frames, BW_MIN(count, most));
        frames += taken * s->leads.channels;
        count -= taken;
        if (s->sample == s->second_end) {
            bw_raw_faults_next_second(&s->raw, &s->leads);
            const uint64_t seconds = s->raw.second;
            s->second_end = ((seconds + 1) * s->config.input.rate_millihz + 999) / 1000;
            if (s->in_gap) settle(s, seconds * BW_RATE_HZ);
        }
    }
}

void bw_stream_finish(bw_stream *s) {
    const uint64_t end = tick_now(s);
    if (s->in_run) end_run(s);
    bw_raw_faults_record(&s->raw, &s->leads);
    settle(s, end);
    if (end % BW_RATE_HZ) bw_report_second(s, end);
    if (s->in_gap) end_gap(s, 0);
    bw_report_summary(s, end);
}
