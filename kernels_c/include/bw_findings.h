/* Every finding, declared once. From this table it reaches bw_event, the serial frame, the JSON
 * of Python and of C, the recordings and the line output. */
#ifndef BW_FINDINGS_H
#define BW_FINDINGS_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* clang-format off */

/* X(number, member of bw_findings, type, JSON key, the events that carry it, words)
 *
 * The number is sent over wires: never change it or use it again. A dot in a key makes a nested
 * object; keep its members together. Words are numbered from 0, and may be added at the end. */
#define BW_FINDINGS(X) \
    X(0, heart_rate_tenths, TENTHS, "heart_rate_bpm", BW_IN(SUMMARY), "") \
    X(1, beats, COUNT, "beats", BW_IN(SUMMARY), "") \
    X(2, classified_beats, COUNT, "classified_beats", BW_IN(SUMMARY), "") \
    X(3, readable_ticks, TICKS, "readable_s", BW_IN(SUMMARY), "") \
    X(4, infarct_pattern_ticks, TICKS, "infarct_pattern_s", BW_IN(SUMMARY), "") \
    X(5, gaps, COUNT, "gaps", BW_IN(SUMMARY), "") \
    X(6, gap_ticks, TICKS, "gap_s", BW_IN(SUMMARY), "") \
    /* The reading as a whole. */ \
    X(7, headline, WORD, "headline", BW_IN_VERDICTS, \
      "no-infarct-pattern borderline-pattern infarct-pattern unreadable noise-or-chaotic " \
      "st-elevation st-change fast-wide") \
    X(8, strength, WORD, "strength", BW_IN_VERDICTS, "clear borderline") \
    X(9, caution, WORD, "caution", BW_IN_VERDICTS, "irregular-rhythm wide-qrs") \
    X(10, fallback_leads, LEADS, "fallback_leads", BW_IN_VERDICTS, "") \
    /* Beats and rhythm. */ \
    X(20, beat_kind, WORD, "kind", BW_IN(BEAT), "normal supraventricular ventricular") \
    X(21, rhythm, WORD, "rhythm", BW_IN_VERDICTS, "regular irregular") \
    X(22, ongoing_rhythm, WORD, "rhythm_episode", BW_IN(VERDICT), BW_RHYTHM_EPISODE_WORDS) \
    X(23, maybe_chaotic, FLAG, "maybe_chaotic", BW_IN_VERDICTS, "") \
    X(24, episode_kind, WORD, "kind", BW_IN(RHYTHM_EPISODE), BW_RHYTHM_EPISODE_WORDS) \
    X(25, supraventricular_beats, COUNT, "ectopic_beats.supraventricular", BW_IN(SUMMARY), "") \
    X(26, ventricular_beats, COUNT, "ectopic_beats.ventricular", BW_IN(SUMMARY), "") \
    X(27, regular_ticks, TICKS, "rhythm_s.regular", BW_IN(SUMMARY), "") \
    X(28, irregular_ticks, TICKS, "rhythm_s.irregular", BW_IN(SUMMARY), "") \
    X(29, fast_wide_ticks, TICKS, "rhythm_s.fast-wide", BW_IN(SUMMARY), "") \
    X(30, fast_ticks, TICKS, "rhythm_s.fast", BW_IN(SUMMARY), "") \
    X(31, slow_ticks, TICKS, "rhythm_s.slow", BW_IN(SUMMARY), "") \
    X(32, pause_ticks, TICKS, "rhythm_s.pause", BW_IN(SUMMARY), "") \
    X(33, lowest_rate_tenths, TENTHS, "lowest_bpm", BW_IN(SUMMARY), "") \
    X(34, highest_rate_tenths, TENTHS, "highest_bpm", BW_IN(SUMMARY), "") \
    X(35, sdnn_tenths, TENTHS, "sdnn_ms", BW_IN(SUMMARY), "") \
    X(36, rmssd_tenths, TENTHS, "rmssd_ms", BW_IN(SUMMARY), "") \
    /* Episodes of either kind. */ \
    X(40, start_tick, TIME, "start_s", BW_IN(ST_EPISODE) | BW_IN(RHYTHM_EPISODE), "") \
    X(41, alert_tick, TIME, "alert_s", BW_IN(ST_EPISODE), "") \
    X(42, end_tick, TIME, "end_s", BW_IN(ST_EPISODE) | BW_IN(RHYTHM_EPISODE), "") \
    /* Measurements and ST. */ \
    X(50, pr_ms, COUNT, "measurements.pr_ms", BW_IN_MEASURED, "") \
    X(51, qrs_ms, COUNT, "measurements.qrs_ms", BW_IN_MEASURED, "") \
    X(52, qt_ms, COUNT, "measurements.qt_ms", BW_IN_MEASURED, "") \
    X(53, qtc_ms, COUNT, "measurements.qtc_ms", BW_IN_MEASURED, "") \
    X(54, st_uv, PER_LEAD, "measurements.st_uv", BW_IN_MEASURED, "") \
    X(55, wide_qrs, FLAG, "wide_qrs", BW_IN_VERDICTS, "") \
    X(56, st_elevation, LEADS, "st_elevation", BW_IN_VERDICTS, "") \
    X(57, st_change, LEADS, "st_change", BW_IN_VERDICTS, "") \
    X(58, st_change_uv, PER_LEAD, "st_change_uv", BW_IN(MEASUREMENT), "") \
    X(59, peak_uv, COUNT, "peak_uv", BW_IN(ST_EPISODE), "") \
    X(60, episode_leads, LEADS, "leads", BW_IN(ST_EPISODE), "") \
    X(61, territory, WORD, "territory", BW_IN(ST_EPISODE), \
      "anterior-descending right-coronary circumflex") \

#define BW_RHYTHM_EPISODE_WORDS "irregular fast-wide fast slow pause"

/* The JSON name of each bw_event_kind, in order. */
#define BW_EVENT_NAMES "beat verdict gap status summary measurement st-episode rhythm-episode"

/* clang-format on */

#define BW_IN(kind) (1u << BW_EVENT_##kind)
#define BW_IN_VERDICTS (BW_IN(VERDICT) | BW_IN(SUMMARY))
#define BW_IN_MEASURED (BW_IN(MEASUREMENT) | BW_IN(SUMMARY))

/* The words of the table, in the same order. */
typedef enum {
    BW_HEADLINE_NO_INFARCT_PATTERN,
    BW_HEADLINE_BORDERLINE_PATTERN,
    BW_HEADLINE_INFARCT_PATTERN,
    BW_HEADLINE_UNREADABLE,
    BW_HEADLINE_NOISE_OR_CHAOTIC,
    BW_HEADLINE_ST_ELEVATION, /* this and the rest may be urgent */
    BW_HEADLINE_ST_CHANGE,
    BW_HEADLINE_FAST_WIDE
} bw_headline;
typedef enum { BW_STRENGTH_CLEAR, BW_STRENGTH_BORDERLINE } bw_strength;
typedef enum { BW_CAUTION_IRREGULAR_RHYTHM, BW_CAUTION_WIDE_QRS } bw_caution;
typedef enum { BW_BEAT_NORMAL, BW_BEAT_SUPRAVENTRICULAR, BW_BEAT_VENTRICULAR } bw_beat_kind;
typedef enum { BW_RHYTHM_REGULAR, BW_RHYTHM_IRREGULAR } bw_regularity;
typedef enum {
    BW_RHYTHM_EPISODE_IRREGULAR,
    BW_RHYTHM_EPISODE_FAST_WIDE,
    BW_RHYTHM_EPISODE_FAST,
    BW_RHYTHM_EPISODE_SLOW,
    BW_RHYTHM_EPISODE_PAUSE
} bw_rhythm_episode_kind;
typedef enum {
    BW_TERRITORY_ANTERIOR_DESCENDING,
    BW_TERRITORY_RIGHT_CORONARY,
    BW_TERRITORY_CIRCUMFLEX
} bw_territory;

/* A value for each lead has a slot for each bw_lead, and from BW_LEAD_UNKNOWN on for the first
 * four channels of unknown placement. A set of leads has a bit for each slot. */
#define BW_SLOTS 16
#define BW_SLOT_ABSENT -32768     /* the signal has no such lead */
#define BW_SLOT_UNMEASURED -32767 /* it has, but there is no value */

typedef enum {
    BW_TYPE_COUNT,   /* a whole number, in the unit that its name gives */
    BW_TYPE_TENTHS,  /* ten times the value */
    BW_TYPE_TICKS,   /* a length of time */
    BW_TYPE_TIME,    /* a moment, as a tick of the stream */
    BW_TYPE_WORD,    /* the number of one of its words */
    BW_TYPE_FLAG,    /* 0 or 1 */
    BW_TYPE_LEADS,   /* a set of leads */
    BW_TYPE_PER_LEAD /* a whole number for each slot */
} bw_finding_type;

#define BW_MEMBER_COUNT(name) int32_t name;
#define BW_MEMBER_TENTHS(name) int32_t name;
#define BW_MEMBER_TICKS(name) int64_t name;
#define BW_MEMBER_TIME(name) int64_t name;
#define BW_MEMBER_WORD(name) uint8_t name;
#define BW_MEMBER_FLAG(name) uint8_t name;
#define BW_MEMBER_LEADS(name) uint16_t name;
#define BW_MEMBER_PER_LEAD(name) int16_t name[BW_SLOTS];
#define BW_AS_MEMBER(number, name, type, key, events, words) BW_MEMBER_##type(name)
#define BW_AS_NUMBER(number, name, type, key, events, words) BW_FINDING_##name = number,

/* All zeros: nothing is known. Read a member only if BW_HAS says that it is there. */
typedef struct {
    uint8_t known[16]; /* a bit for each finding's number */
    BW_FINDINGS(BW_AS_MEMBER)
} bw_findings;

typedef enum { BW_FINDINGS(BW_AS_NUMBER) BW_FINDING_NUMBERS = 128 } bw_finding_number;

/* These take a bw_event pointer and a member's name. BW_MARK is for a member filled in by hand. */
#define BW_HAS(event, name)                                                                        \
    ((event)->found.known[BW_FINDING_##name / 8] >> BW_FINDING_##name % 8 & 1)
#define BW_MARK(event, name)                                                                       \
    ((event)->found.known[BW_FINDING_##name / 8] |= (uint8_t)(1u << BW_FINDING_##name % 8))
#define BW_UNSET(event, name)                                                                      \
    ((event)->found.known[BW_FINDING_##name / 8] &= (uint8_t)~(1u << BW_FINDING_##name % 8))
#define BW_SET(event, name, value) (BW_MARK(event, name), (event)->found.name = (value))

/* A row of the table, for code that treats all findings alike. */
typedef struct {
    const char *key;
    const char *words; /* with a space between them */
    uint16_t events;   /* bit (1 << bw_event_kind) */
    uint16_t offset;
    uint8_t number;
    uint8_t type; /* bw_finding_type */
} bw_finding;

/* NULL past the last row. */
const bw_finding *bw_finding_at(unsigned row);
/* NULL if this release has no such finding. */
const bw_finding *bw_finding_numbered(unsigned number);

/* `slot` is 0 for every type but PER_LEAD. */
int bw_finding_is_known(const bw_findings *found, const bw_finding *finding);
int64_t bw_finding_get(const bw_findings *found, const bw_finding *finding, unsigned slot);
void bw_finding_set(bw_findings *found, const bw_finding *finding, unsigned slot, int64_t value);

/* Word `number` of a list such as `words`, and in *length its length; NULL if there is none. */
const char *bw_word(const char *words, unsigned number, size_t *length);

/* BW_EVENT_NAMES, for programs in other languages. */
const char *bw_event_names(void);

#ifdef __cplusplus
}
#endif

#endif
