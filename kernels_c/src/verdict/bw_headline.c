#include "bw_headline.h"

bw_strength bw_strength_of(const bw_event *e, int16_t threshold, int16_t clear_score) {
    const int clear = e->verdict == BW_INFARCT_PATTERN
                          ? e->scores[0] >= BW_MAX(threshold, clear_score)
                          : e->scores[0] < threshold - BW_HYSTERESIS;
    return clear ? BW_STRENGTH_CLEAR : BW_STRENGTH_BORDERLINE;
}

/* A finding's value, or 0 if it is not known. */
#define VALUE(name) (BW_HAS(e, name) ? e->found.name : 0)

/* First what may be urgent, then what the user can mend, then the pattern. */
static bw_headline headline(const bw_event *e) {
    if (VALUE(ongoing_rhythm) == BW_RHYTHM_EPISODE_FAST_WIDE || VALUE(fast_wide_ticks)) {
        return BW_HEADLINE_FAST_WIDE;
    }
    if (VALUE(st_change)) return BW_HEADLINE_ST_CHANGE;
    if (VALUE(st_elevation)) return BW_HEADLINE_ST_ELEVATION;
    if (e->verdict == BW_INFARCT_PATTERN) {
        return VALUE(strength) == BW_STRENGTH_BORDERLINE ? BW_HEADLINE_BORDERLINE_PATTERN
                                                         : BW_HEADLINE_INFARCT_PATTERN;
    }
    if (e->verdict == BW_NO_INFARCT_PATTERN) return BW_HEADLINE_NO_INFARCT_PATTERN;
    return VALUE(maybe_chaotic) ? BW_HEADLINE_NOISE_OR_CHAOTIC : BW_HEADLINE_UNREADABLE;
}

void bw_headline_choose(bw_event *e) {
    /* The criteria name leads, so they mean nothing while those are in doubt. */
    if (BW_IS_SETUP_FAULT(e->reason) || e->reason == BW_REASON_LEAD_MISMATCH) {
        BW_UNSET(e, st_elevation);
    }
    if (e->verdict != BW_UNREADABLE && VALUE(st_elevation)) {
        e->verdict = BW_INFARCT_PATTERN;
        BW_SET(e, strength, BW_STRENGTH_CLEAR);
    }
    if (e->verdict != BW_UNREADABLE && VALUE(wide_qrs)) {
        BW_SET(e, caution, BW_CAUTION_WIDE_QRS);
    } else if (e->verdict != BW_UNREADABLE && VALUE(rhythm) == BW_RHYTHM_IRREGULAR) {
        BW_SET(e, caution, BW_CAUTION_IRREGULAR_RHYTHM);
    }
    BW_SET(e, headline, (uint8_t)headline(e));
}
