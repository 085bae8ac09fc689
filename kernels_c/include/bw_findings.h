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

/* The JSON name of each bw_event_kind, in order. */
#define BW_EVENT_NAMES "beat verdict gap status summary"

/* clang-format on */

#define BW_IN(kind) (1u << BW_EVENT_##kind)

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
    BW_TYPE_LEADS,   /* a set of leads */
    BW_TYPE_PER_LEAD /* a whole number for each slot */
} bw_finding_type;

#define BW_MEMBER_COUNT(name) int32_t name;
#define BW_MEMBER_TENTHS(name) int32_t name;
#define BW_MEMBER_TICKS(name) int64_t name;
#define BW_MEMBER_TIME(name) int64_t name;
#define BW_MEMBER_WORD(name) uint8_t name;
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
