#include "bw_measure.h"

#include <string.h>

#include "bw_change.h"
#include "bw_criteria.h"
#include "bw_posture.h"
#include "bw_st.h"
#include "bw_typical.h"

#define SECONDS(s) ((s) * (uint64_t)BW_RATE_HZ)
#define READING_BEATS 4
#define EVENT_TICKS SECONDS(5)
/* Without a clean beat for so long, ST is not compared; for the longer time, nothing holds. */
#define FRESH_TICKS SECONDS(3)
#define PAUSE_TICKS SECONDS(10)
#define CHANGE_BEATS 8
#define LASTING_S 60
#define LEAST_CREDIT (-8)
#define MOST_CREDIT 16

/* ST change is read at a set time after QRS onset, so that a J point that wavers, or that a raised
 * segment moves, changes nothing. The time shortens with the cycle, to stay off the T wave. */
#define SHORTEST_QRS_MS 100
#define LONGEST_QRS_MS 180
#define CHANGE_FROM_MS 28
#define CHANGE_MS 40
#define CYCLE_PARTS 20
#define FAST_RR_MS 650
#define FAST_PARTS 8

struct bw_measure {
    bw_average average;
    bw_reading reading;
    bw_typical typical;
    bw_posture posture;
    bw_change change;
    uint64_t beat_tick, compared_tick; /* the last of each */
    uint32_t beats;                    /* in the present average, from its start */
    uint16_t v2_v3_uv, qrs_ms;
    uint16_t lasting_leads, changed_leads;
    uint8_t onset, raised_s, unread, has_compared;
    int8_t credit; /* clean beats less noisy ones: noise makes a few that look clean */
};

size_t bw_measure_size(const bw_leads *leads) {
    return BW_ALIGN(sizeof(bw_measure)) + leads->filtered * sizeof(bw_average_row);
}

bw_measure *bw_measure_init(void *memory, const bw_leads *leads) {
    bw_measure *m = memset(memory, 0, bw_measure_size(leads));
    bw_average_init(&m->average, (void *)((char *)memory + BW_ALIGN(sizeof *m)), leads->filtered);
    bw_reading_clear(&m->reading);
    m->v2_v3_uv = (uint16_t)bw_criteria_v2_v3_uv(BW_SEX_UNKNOWN, 0);
    return m;
}

void bw_measure_configure(bw_measure *m, const bw_stream_settings *settings) {
    m->v2_v3_uv = (uint16_t)bw_criteria_v2_v3_uv((bw_sex)settings->sex, settings->age_years);
    bw_change_init(&m->change, settings->reference);
    if (settings->reference) m->qrs_ms = settings->reference->qrs_ms;
}

static void take_reading(bw_measure *m, const bw_signal *signal) {
    m->unread = 0;
    if (!bw_average_rows(&m->average, BW_READING_FEWEST_BEATS)) return;
    const bw_waves w = bw_reading_take(&m->reading, &m->average, signal, m->v2_v3_uv);
    if (!w.qrs_onset) return;
    const int onset = BW_MS_TO_TICKS(w.qrs_onset + 2);
    m->average.knot = (uint8_t)(onset - BW_AVERAGE_KNOT_LEAD);
    if (m->onset && m->beats > BW_AVERAGE_BEATS) return;
    m->onset = (uint8_t)onset;
    if (!m->change.given) m->qrs_ms = (uint16_t)(w.j_point - w.qrs_onset);
}

void bw_measure_beat(bw_measure *m, const bw_signal *signal, const bw_beat *beat) {
    if (beat->fault.reason == BW_REASON_NOISE && m->credit > LEAST_CREDIT) m->credit--;
    if (beat->fault.reason) return;
    if (beat->tick > m->beat_tick + PAUSE_TICKS) {
        bw_average_fade(&m->average);
        bw_reading_clear(&m->reading);
    }
    const bw_average_result result = bw_average_add(&m->average, signal, beat);
    if (result == BW_AVERAGE_SKIPPED) return;
    if (result == BW_AVERAGE_RESTARTED) {
        bw_reading_clear(&m->reading);
        m->beats = m->onset = 0;
    }
    m->beat_tick = beat->tick;
    m->beats++;
    m->unread = 1;
    m->credit = (int8_t)BW_MIN(m->credit + 1, MOST_CREDIT);
    if (m->credit <= 0) {
        bw_reading_clear(&m->reading);
        return;
    }
    if (m->beats % READING_BEATS == 0) take_reading(m, signal);
    if (m->beats % BW_AVERAGE_BEATS == 0) bw_typical_offer(&m->typical, &m->reading);
}

/* The average outlives a short gap: a long one fades it, and moved electrodes count as posture. */
void bw_measure_forget(bw_measure *m) { m->reading.judged = 0; }

static void send_episode(bw_measure *m, const bw_signal *signal, uint64_t tick) {
    const bw_episode *episode = &m->change.episode;
    bw_event e = {.tick = tick, .kind = BW_EVENT_ST_EPISODE};
    BW_SET(&e, start_tick, (int64_t)episode->start);
    BW_SET(&e, alert_tick, (int64_t)episode->alert);
    if (!m->change.open) BW_SET(&e, end_tick, (int64_t)episode->end);
    BW_SET(&e, peak_uv, episode->peak_uv);
    BW_SET(&e, episode_leads, episode->leads);
    if (episode->territory != BW_NO_TERRITORY) BW_SET(&e, territory, episode->territory);
    m->changed_leads |= episode->leads;
    signal->emit(signal->stream, &e);
}

static bw_st_window change_window(const bw_measure *m) {
    const int qrs_ms = BW_MAX(SHORTEST_QRS_MS, BW_MIN(m->qrs_ms, LONGEST_QRS_MS));
    const int rr_ms = m->average.rr_q4 ? BW_MIN(m->average.rr_q4 / 4, 1000) : 1000;
    const int from_ms =
        CHANGE_FROM_MS + rr_ms / CYCLE_PARTS - BW_MAX(0, FAST_RR_MS - rr_ms) / FAST_PARTS;
    const int first = m->onset + BW_MS_TO_TICKS(qrs_ms + BW_MAX(0, from_ms));
    return (bw_st_window){m->onset, first, BW_MS_TO_TICKS(CHANGE_MS)};
}

static bw_change_news compare(bw_measure *m, const bw_signal *signal, unsigned beats,
                              uint64_t tick) {
    const bw_average *a = &m->average;
    const unsigned rows = bw_st_steady_rows(a, &signal->leads, bw_average_rows(a, beats));
    if (!BW_WITH_ST_CHANGE || !rows || !m->onset || !signal->scale_known ||
        signal->highpass_millihz > BW_AVERAGE_MAX_HIGHPASS_MILLIHZ) {
        return BW_CHANGE_NONE;
    }
    const bw_st_window window = change_window(m);
    bw_levels levels = {.after_pause = tick > m->compared_tick + PAUSE_TICKS};
    levels.leads = (uint16_t)bw_st_levels(a, &signal->leads, rows, window, levels.st_uv);
    bw_st_noise(a, &signal->leads, rows, levels.noise_uv);
    levels.disturbed = a->swell.sudden || levels.after_pause;
    levels.qrs_differs =
        (uint8_t)bw_posture_second(&m->posture, a, rows, a->swell.sudden, levels.after_pause);
    m->average.swell.sudden = 0;
    const bw_change_news news = bw_change_second(&m->change, &levels, tick);
    m->compared_tick = tick;
    m->has_compared |= m->change.compared != 0;
    return news;
}

static int is_comparing(const bw_measure *m, uint64_t tick) {
    return m->change.compared && tick <= m->compared_tick + PAUSE_TICKS;
}

/* Marks each slot as absent or unmeasured. */
static void list_slots(const bw_leads *leads, int16_t *by_slot) {
    unsigned slots = leads->limb_count >= 2 ? (1u << BW_LIMB_LEADS) - 1 : 0;
    for (unsigned r = 0; r < leads->filtered; r++) slots |= 1u << leads->row_slots[r];
    for (unsigned s = 0; s < BW_SLOTS; s++) {
        by_slot[s] = slots >> s & 1 ? BW_SLOT_UNMEASURED : BW_SLOT_ABSENT;
    }
}

static void add_measurements(bw_event *e, const bw_leads *leads, const bw_reading *reading) {
    const int16_t *value = reading->value;
    if (value[BW_READING_PR] != BW_SLOT_UNMEASURED) BW_SET(e, pr_ms, value[BW_READING_PR]);
    if (value[BW_READING_QRS] != BW_SLOT_UNMEASURED) BW_SET(e, qrs_ms, value[BW_READING_QRS]);
    if (value[BW_READING_QT] != BW_SLOT_UNMEASURED) BW_SET(e, qt_ms, value[BW_READING_QT]);
    if (value[BW_READING_QTC] != BW_SLOT_UNMEASURED) BW_SET(e, qtc_ms, value[BW_READING_QTC]);
    BW_MARK(e, st_uv);
    list_slots(leads, e->found.st_uv);
    for (unsigned s = 0; s < BW_SLOTS; s++) {
        if (value[s] != BW_SLOT_UNMEASURED) e->found.st_uv[s] = value[s];
    }
}

static void send_measurement(const bw_measure *m, const bw_signal *signal, uint64_t tick) {
    bw_event e = {.tick = tick, .kind = BW_EVENT_MEASUREMENT};
    add_measurements(&e, &signal->leads, &m->reading);
    BW_MARK(&e, st_change_uv);
    list_slots(&signal->leads, e.found.st_change_uv);
    for (unsigned s = 0; s < BW_SLOTS && is_comparing(m, tick); s++) {
        if (m->change.compared >> s & 1) e.found.st_change_uv[s] = m->change.change_uv[s];
    }
    signal->emit(signal->stream, &e);
}

/* Whether the signal itself is at fault, rather than what is known of it. */
static int is_bad_signal(const bw_event *verdict) {
    const unsigned reason = verdict->reason;
    return reason == BW_REASON_NOISE || reason == BW_REASON_FLAT || reason == BW_REASON_CLIPPED ||
           reason == BW_REASON_TOO_SMALL || reason == BW_REASON_TOO_LARGE ||
           reason == BW_REASON_HEART_RATE || reason == BW_REASON_NOT_ECG;
}

static void add_judgements(bw_event *e, const bw_reading *reading) {
    if (is_bad_signal(e)) return;
    if (reading->value[BW_READING_QRS] != BW_SLOT_UNMEASURED) BW_SET(e, wide_qrs, reading->wide);
    if (reading->judged) BW_SET(e, st_elevation, reading->elevation);
}

/* Elevation that lasts is not outweighed by the rest of the recording. */
static void time_elevation(bw_measure *m, const bw_event *verdict) {
    if (!BW_HAS(verdict, st_elevation) || BW_IS_SETUP_FAULT(verdict->reason) ||
        verdict->reason == BW_REASON_LEAD_MISMATCH) {
        return;
    }
    const uint16_t leads = verdict->found.st_elevation;
    m->raised_s = (uint8_t)(leads ? BW_MIN(m->raised_s + 1, LASTING_S) : 0);
    if (m->raised_s == LASTING_S) m->lasting_leads |= leads;
}

void bw_measure_second(bw_measure *m, const bw_signal *signal, bw_event *verdict) {
    const uint64_t tick = verdict->tick;
    const int current = m->credit > 0 && tick <= m->beat_tick + PAUSE_TICKS;
    if (current && tick <= m->beat_tick + FRESH_TICKS && verdict->reason != BW_REASON_NOISE &&
        compare(m, signal, CHANGE_BEATS, tick)) {
        send_episode(m, signal, tick);
    }
    if (m->change.open || is_comparing(m, tick)) {
        BW_SET(verdict, st_change, m->change.open ? m->change.episode.leads : 0);
    }
    if (!current) return;
    add_judgements(verdict, &m->reading);
    time_elevation(m, verdict);
    if (tick % EVENT_TICKS == 0 && m->onset && !is_bad_signal(verdict)) {
        send_measurement(m, signal, tick);
    }
}

void bw_measure_finish(bw_measure *m, const bw_signal *signal, bw_event *summary) {
    bw_reading typical;
    const int clean = m->credit > 0 && !is_bad_signal(summary);
    if (!clean) {
        bw_reading_clear(&m->reading);
    } else if (m->unread || !m->reading.judged) {
        take_reading(m, signal);
    }
    bw_typical_find(&m->typical, &m->reading, &typical);
    add_measurements(summary, &signal->leads, &typical);
    add_judgements(summary, &typical);
    if (m->lasting_leads) BW_SET(summary, st_elevation, m->lasting_leads | typical.elevation);

    /* A recording of a few beats still serves as a reference, or as a spot check. */
    if (!m->compared_tick && clean) {
        compare(m, signal, BW_READING_FEWEST_BEATS, summary->tick);
    }
    /* One that is still open is sent again, for its peak. */
    if (BW_WITH_ST_CHANGE && (bw_change_finish(&m->change, summary->tick) || m->change.open)) {
        send_episode(m, signal, summary->tick);
    }
    if (m->has_compared) BW_SET(summary, st_change, m->changed_leads);
}

int bw_measure_reference(const bw_measure *m, bw_reference *reference) {
    *reference = (bw_reference){.qrs_ms = m->qrs_ms};
    bw_change_reference(&m->change, reference);
    return reference->leads != 0;
}
