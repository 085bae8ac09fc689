#include "bw_wide_run.h"

#define MEAN_BPM 100
#define SLOWEST_BPM 80
#define FLUTTER_BPM 120
#define EVEN_PERCENT 80
#define CLEAN_NOVELTY 9
#define CLEAN_LIKENESS 92
#define CLEAN_SURPRISE 64
#define LEAST_BEATS 3
#define ENOUGH 12
#define BREAK_TICKS BW_MS_TO_TICKS(1500)
/* A slow run starts afresh after this many beats, so that it is found when it speeds up. */
#define LONGEST_WAIT_BEATS 16
#define WIDE_LEVEL 172
#define WIDE_BPM 130

/* A signal can start in the tachycardia, with no normal beat to tell its beats from. */
static int is_fast_and_wide_itself(const bw_rhythm_beat *beat) {
    const bw_sorting *s = beat->sorting;
    return s && beat->trusted && s->width >= WIDE_LEVEL && s->timing.steady &&
           beat->rr_ticks < BW_TICKS_AT_BPM(WIDE_BPM);
}

/* Three ventricular beats are enough in a clean signal. After many shapes that did not repeat, only
 * a longer run is, very fast or of one shape. */
static unsigned evidence(const bw_wide_run *run, const bw_rhythm_beat *beat, int sure) {
    if (!BW_IS_VENTRICULAR(beat)) return ENOUGH / 6;
    if (!sure) return 0;
    if (run->clean && !beat->noise) return ENOUGH / 3;
    if (run->beats > 1 && beat->rr_ticks < BW_TICKS_AT_BPM(FLUTTER_BPM)) return ENOUGH / 4;
    return beat->sorting->run > 1 ? ENOUGH / 6 : 0;
}

/* False beats between true ones make a run too, but an uneven one. */
static int is_uneven(int32_t a_ticks, int32_t b_ticks) {
    return 100 * BW_MIN(a_ticks, b_ticks) < EVEN_PERCENT * BW_MAX(a_ticks, b_ticks);
}

static int is_fast(const bw_wide_run *run) {
    return run->end - run->start < (run->beats - 1u) * BW_TICKS_AT_BPM(MEAN_BPM);
}

/* Noise seldom stops at a stroke. So any three beats are a run, once a clean normal one follows. */
static int is_borne_out(const bw_wide_run *run, const bw_rhythm_beat *next) {
    const bw_sorting *s = next->sorting;
    return run->beats >= LEAST_BEATS && run->trusted && is_fast(run) && s && !next->noise &&
           !s->stranger && s->likeness >= CLEAN_LIKENESS &&
           s->features[BW_KIND_SURPRISE] <= CLEAN_SURPRISE;
}

void bw_wide_run_beat(bw_wide_run *run, bw_episode_log *log, const bw_rhythm_beat *beat, int sure) {
    const int wide = BW_IS_VENTRICULAR(beat) || is_fast_and_wide_itself(beat);
    const int joins = wide && beat->rr_ticks && beat->rr_ticks < BW_TICKS_AT_BPM(SLOWEST_BPM);
    if (bw_episode_is_open(log, BW_RHYTHM_EPISODE_FAST_WIDE)) {
        if (joins) run->end = beat->tick;
        return;
    }
    if (!wide && is_borne_out(run, beat))
        bw_episode_begin(log, BW_RHYTHM_EPISODE_FAST_WIDE, run->start);
    if (!joins) run->beats = 0;
    if (!wide) return;
    if (!run->beats) {
        const int clean =
            beat->trusted && beat->sorting->features[BW_KIND_NOVELTY] <= CLEAN_NOVELTY;
        *run =
            (bw_wide_run){.start = beat->tick, .clean = (uint8_t)clean, .trusted = beat->trusted};
    } else if (run->beats > 1 && is_uneven(beat->rr_ticks, run->rr_ticks)) {
        run->evidence = run->clean = 0;
    }
    run->evidence = (uint8_t)BW_MIN(run->evidence + evidence(run, beat, sure), ENOUGH);
    run->end = beat->tick;
    run->rr_ticks = beat->rr_ticks;
    run->beats++;
    if (run->evidence == ENOUGH && is_fast(run)) {
        bw_episode_begin(log, BW_RHYTHM_EPISODE_FAST_WIDE, run->start);
        run->beats = 0;
    } else {
        run->beats = run->beats % LONGEST_WAIT_BEATS;
    }
}

void bw_wide_run_wait(const bw_wide_run *run, bw_episode_log *log, uint64_t tick) {
    if (tick - run->end > BREAK_TICKS) bw_episode_end(log, BW_RHYTHM_EPISODE_FAST_WIDE, run->end);
}
