#include "bw_types.h"

/* For a build that never turns an event into text. */
#ifdef BW_WITHOUT_TEXT
#define TEXT(text) ""
#else
#define TEXT(text) text
#endif

#define AS_ROW(number, name, type, key, events, words)                                             \
    {TEXT(key), TEXT(words), events, offsetof(bw_findings, name), number, BW_TYPE_##type},

static const bw_finding TABLE[] = {BW_FINDINGS(AS_ROW)};

const bw_finding *bw_finding_at(unsigned row) {
    return row < sizeof TABLE / sizeof *TABLE ? &TABLE[row] : NULL;
}

const bw_finding *bw_finding_numbered(unsigned number) {
    const bw_finding *f;
    for (unsigned row = 0; (f = bw_finding_at(row)) != NULL && f->number != number;) row++;
    return f;
}

int bw_finding_is_known(const bw_findings *found, const bw_finding *f) {
    return found->known[f->number / 8] >> f->number % 8 & 1;
}

int64_t bw_finding_get(const bw_findings *found, const bw_finding *f, unsigned slot) {
    const void *at = (const char *)found + f->offset;
    switch (f->type) {
    case BW_TYPE_TICKS:
    case BW_TYPE_TIME: return *(const int64_t *)at;
    case BW_TYPE_FLAG:
    case BW_TYPE_WORD: return *(const uint8_t *)at;
    case BW_TYPE_LEADS: return *(const uint16_t *)at;
    case BW_TYPE_PER_LEAD: return ((const int16_t *)at)[slot];
    default: return *(const int32_t *)at;
    }
}

void bw_finding_set(bw_findings *found, const bw_finding *f, unsigned slot, int64_t value) {
    void *at = (char *)found + f->offset;
    found->known[f->number / 8] |= (uint8_t)(1u << f->number % 8);
    switch (f->type) {
    case BW_TYPE_TICKS:
    case BW_TYPE_TIME: *(int64_t *)at = value; break;
    case BW_TYPE_FLAG:
    case BW_TYPE_WORD: *(uint8_t *)at = (uint8_t)value; break;
    case BW_TYPE_LEADS: *(uint16_t *)at = (uint16_t)value; break;
    case BW_TYPE_PER_LEAD: ((int16_t *)at)[slot] = (int16_t)value; break;
    default: *(int32_t *)at = (int32_t)value;
    }
}

const char *bw_word(const char *words, unsigned number, size_t *length) {
    for (; number && *words; words++) number -= *words == ' ';
    for (*length = 0; words[*length] && words[*length] != ' ';) ++*length;
    return *length ? words : NULL;
}

const char *bw_event_names(void) { return BW_EVENT_NAMES; }
