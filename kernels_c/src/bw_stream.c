/* The signal between two gaps is a run, and no filter state outlives one. The detector works on
 * the newest ticks while the filtered history lags, so beats wait for their windows. Events leave
 * in order of time, which is why the size of the blocks cannot change them. */
#include <string.h>

#include "bw_common.h"
#include "bw_stream_state.h"

/* Whatever the blocks, the detector has seen this much past a beat when the beat is reported. */
#define LOOK_AHEAD_TICKS BW_DETECTOR_MAX_DELAY
/* A lead that dropped out is used again once it has been whole for this long. */
#define RETURN_SECONDS 2

static uint16_t next_interval(const bw_stream *s, uint32_t at) {
    if (at + 1 == s->peak_count) return 0;
    const uint64_t ticks = s->peaks[at + 1] - s->peaks[at];
    return ticks + s->peak_delays[at + 1] <= LOOK_AHEAD_TICKS ? (uint16_t)ticks : 0;
}

/* Emits the beats before `tick` and the verdicts up to it. */
static void settle(bw_stream *s, uint64_t tick) {
    uint32_t done = 0;
    for (;;) {
        const uint64_t peak =
            done < s->peak_count ? s->signal.levelled.start + s->peaks[done] : UINT64_MAX;
        if (peak < BW_MIN(tick, s->verdict_tick)) {
            bw_report_beat(s, peak, next_interval(s, done));
            done++;
        } else if (s->verdict_tick <= tick) {
            bw_report_second(s, s->verdict_tick);
            s->verdict_tick += BW_RATE_HZ;
        } else {
            break;
        }
    }
    s->peak_count -= done;
    if (!done) return;
    memmove(s->peaks, s->peaks + done, s->peak_count * sizeof *s->peaks);
    memmove(s->peak_delays, s->peak_delays + done, s->peak_count * sizeof *s->peak_delays);
}

/* Takes `count` ticks of each filtered row from `resampled` into the histories. The run ends at
 * tick `end`, if that is known. */
static void filter(bw_stream *s, size_t count, uint64_t end) {
    bw_unlevelled *unlevelled = &s->signal.unlevelled;
    const size_t early = BW_MIN(count, s->warming);
    const size_t smoothing = s->delay - bw_fir_delay(BW_FIR_MAINS) - BW_BASELINE_DELAY;
    const size_t first = s->warming > smoothing ? BW_MIN(count, s->warming - smoothing) : 0;
    for (unsigned r = 0; r < s->signal.leads.filtered; r++) {
        const bw_chain *chain = &s->chains[r];
        int32_t *row = s->resampled + (size_t)r * s->block_ticks, *out = s->scratch;
        s->last[r] = row[count - 1];
        bw_fir_push(chain->mains, row, out, count);
        bw_baseline_split(chain->baseline, out, out, row, count);
        if (BW_MEASURES(s)) bw_history_write(&unlevelled->older, r, row + first, count - first);
        if (chain->savgol) {
            bw_fir_push(chain->savgol, out, row, count);
            out = row;
        }
        bw_history_write(&s->signal.levelled, r, out + early, count - early);
    }
    if (BW_MEASURES(s) && count > first) {
        bw_history_advance(&unlevelled->older, count - first);
        unlevelled->end = BW_MIN(unlevelled->older.end + BW_BASELINE_DELAY, end);
    }
    s->warming -= (uint32_t)early;
    bw_history_advance(&s->signal.levelled, count - early);
    if (s->signal.levelled.end > s->signal.levelled.start + s->after)
        settle(s, s->signal.levelled.end - s->after);
}

static void detect_and_filter(bw_stream *s, size_t count) {
    s->peak_count +=
        (uint32_t)bw_detector_push_timed(s->detector, s->resampled, s->block_ticks, count,
                                         s->peaks + s->peak_count, s->peak_delays + s->peak_count);
    filter(s, count, UINT64_MAX);
}

static uint64_t tick_now(const bw_stream *s) { return bw_resampler_tick(s->resampler, s->sample); }

static void start_run(bw_stream *s) {
    bw_resampler_restart(s->resampler, s->sample);
    bw_detector_init(s->detector, s->signal.leads.detector_rows);
    for (bw_chain *chain = s->chains; chain < s->chains + s->signal.leads.filtered; chain++) {
        bw_fir_init(chain->mains, BW_FIR_MAINS);
        bw_baseline_init_with(chain->baseline, s->bins);
        if (chain->savgol) bw_fir_init(chain->savgol, BW_FIR_SAVGOL);
    }
    const uint64_t now = s->signal.unlevelled.start = s->signal.unlevelled.end = tick_now(s);
    bw_history_restart(&s->signal.levelled, now);
    bw_history_restart(&s->signal.unlevelled.older, now);
    s->warming = s->delay;
    s->has_peak = 0;
    s->in_run = 1;
}

static void end_run(bw_stream *s) {
    const size_t block = s->block_ticks;
    const uint64_t end = tick_now(s);
    size_t count;
    bw_raw_faults_record(&s->signal.raw, &s->signal.leads);
    bw_dropout_record(&s->dropout, s->signal.raw.second);
    bw_raw_faults_restart(&s->signal.raw);
    while ((count = bw_resampler_flush(s->resampler, s->resampled, block, block)) > 0) {
        detect_and_filter(s, count);
    }
    for (count = bw_detector_flush(s->detector, s->peaks + s->peak_count); count; count--) {
        s->peak_delays[s->peak_count] =
            (uint16_t)(end - s->signal.levelled.start - s->peaks[s->peak_count]);
        s->peak_count++;
    }
    /* Hold the last tick until the whole run has come through the filters. A run too short for
     * any window is spared the work, which a stream of tiny gaps would multiply. */
    while (end - s->signal.levelled.start >= 2 * BW_BEAT_SAMPLES - 1 &&
           s->signal.levelled.end < end) {
        count = (size_t)BW_MIN(block, end - s->signal.levelled.end + s->warming);
        for (unsigned r = 0; r < s->signal.leads.filtered; r++) {
            for (size_t i = 0; i < count; i++) s->resampled[r * block + i] = s->last[r];
        }
        filter(s, count, end);
    }
    settle(s, end);
    bw_beats_end_run(s->beats, &s->signal, end);
    s->peak_count = 0;
    s->in_run = 0;
}

static void start_gap(bw_stream *s, const int32_t *frame) {
    if (s->in_run) end_run(s);
    s->gap.leads = 0;
    s->gap.reason = (uint8_t)bw_leads_gap(&s->signal.leads, frame, &s->gap.leads);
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
    const int ordinary = !s->in_gap && bw_leads_ordinary(&s->signal.leads, frames, most);
    const size_t count = ordinary ? most : bw_leads_span(&s->signal.leads, frames, most, s->in_gap);
    if (!count) {
        if (s->in_gap) {
            end_gap(s, 1);
        } else {
            start_gap(s, frames);
        }
        return 0;
    }
    bw_dropout_push(&s->dropout, frames, s->signal.leads.channels, count, ordinary);
    if (s->in_gap) {
        s->sample += count;
        return count;
    }
    if (!s->in_run) start_run(s);
    bw_raw_faults_push(&s->signal.raw, &s->signal.leads, frames, count);
    bw_leads_gather(&s->signal.leads, frames, count, s->gathered, s->block_samples, s->held,
                    ordinary);
    s->sample += count;
    const size_t ticks = bw_resampler_push(s->resampler, s->gathered, s->block_samples, count,
                                           s->resampled, s->block_ticks);
    if (ticks) detect_and_filter(s, ticks);
    return count;
}

/* At the end of a second: changes to the best network that the leads allow. */
static void follow_leads(bw_stream *s, uint32_t ended) {
    const bw_bound_network *used = s->networks.pattern;
    const int lost = (used->channels & ~s->dropout.moved) != 0;
    if (!lost && ended + 1 < RETURN_SECONDS) return;
    const unsigned whole =
        bw_dropout_whole(&s->dropout, lost ? ended : ended + 1 - RETURN_SECONDS, ended);
    const bw_bound_network *best = bw_networks_best(&s->networks, whole);
    if (!best || (!lost && best >= used)) return;
    if (s->in_run) end_run(s);
    bw_forget_evidence(s);
    bw_networks_use(&s->networks, best);
    s->signal.leads.gap_channels = best->channels;
    s->rolling.threshold = s->summary.threshold = best->network.model.threshold;
    s->summary.clear_score = best->network.clear_score;
    memset(&s->summary.of_beats, 0, sizeof s->summary.of_beats);
}

static void end_second(bw_stream *s) {
    const uint32_t ended = s->signal.raw.second;
    const uint64_t seconds = ended + (uint64_t)1;
    bw_dropout_record(&s->dropout, ended);
    bw_raw_faults_record(&s->signal.raw, &s->signal.leads);
    if (s->in_gap) settle(s, seconds * BW_RATE_HZ);
    if (!s->refusal.reason) follow_leads(s, ended);
    bw_dropout_next_second(&s->dropout);
    bw_raw_faults_next_second(&s->signal.raw, &s->signal.leads);
    s->second_end = ((seconds + 1) * s->signal.rate_millihz + 999) / 1000;
}

void bw_stream_push(bw_stream *s, const int32_t *frames, size_t count) {
    while (count) {
        const size_t most = (size_t)BW_MIN(s->second_end - s->sample, s->block_samples);
        const size_t taken = take(s, frames, BW_MIN(count, most));
        frames += taken * s->signal.leads.channels;
        count -= taken;
        if (s->sample == s->second_end) end_second(s);
    }
}

void bw_stream_finish(bw_stream *s) {
    const uint64_t end = tick_now(s);
    if (s->in_run) end_run(s);
    bw_raw_faults_record(&s->signal.raw, &s->signal.leads);
    settle(s, end);
    if (end % BW_RATE_HZ) bw_report_second(s, end);
    if (s->in_gap) end_gap(s, 0);
    bw_report_summary(s, end);
}
