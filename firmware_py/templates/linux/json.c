/* The events of `beatwise monitor --jsonl`, byte for byte. Every text comes from texts.h. */
#include <math.h>
#include <stdio.h>

#include "program.h"
#include "texts.h"

#define NONE ((double)NAN)

static const char *const verdicts[] = BEATWISE_VERDICT_NAMES;
static const char *const causes[] = BEATWISE_CAUSE_NAMES;
static const char *const leads[] = LEAD_NAMES;
static const char *const classes[] = JSON_CLASSES;
static const double thresholds[] = THRESHOLDS;
static const struct {
    const char *before_leads, *after_leads;
} reasons[] = JSON_REASONS;

/* What the summary needs. */
static struct {
    unsigned long long beats, classified, noisy, gaps, gap_ticks, verdict_ticks[3];
    uint64_t last_verdict_tick, open_gap_tick;
    int gap_is_open;
    uint32_t intervals[UINT16_MAX + 1];
} seen;

/* As Python prints round(value, places). */
static void number(const char *key, double value, int places) {
    char text[64] = "null";
    if (!isnan(value))
        for (int end = snprintf(text, sizeof text, "%.*f", places, value) - 1;
             text[end] == '0' && text[end - 1] != '.';)
            text[end--] = 0;
    if (key) printf(", \"%s\": ", key);
    fputs(text, stdout);
}

static void seconds(const char *key, uint64_t ticks) { number(key, (double)ticks / BW_RATE_HZ, 3); }

static void length_or_null(const char *key, uint32_t ticks) {
    number(key, ticks ? (double)ticks / BW_RATE_HZ : NONE, 3);
}

static void word(const char *key, const char *text) {
    printf(*text ? ", \"%s\": \"%s\"" : ", \"%s\": null%s", key, text);
}

static void begin(const char *event, uint64_t tick) {
    printf("{\"event\": \"%s\"", event);
    seconds("time_s", tick);
}

static void end(void) {
    if (puts("}") == EOF || fflush(stdout))
        fail(1, "cannot write to standard output: check the disk, or what reads it");
}

static double probability(int16_t score) {
    return rint(1e4 / (1 + exp(-score / (double)BW_SCORE_ONE))) / 1e4;
}

static void judgement(const bw_event *event, double rr_ticks) {
    word("verdict", verdicts[event->verdict]);
    number("probability", event->verdict == BW_UNREADABLE ? NONE : probability(event->scores[0]),
           4);
    number("heart_rate_bpm", rr_ticks ? 60 * BW_RATE_HZ / rr_ticks : NONE, 1);
}

static void explanation(const bw_event *event) {
    word("cause", causes[event->reason]);
    if (!event->reason) {
        word("reason", "");
        return;
    }
    printf(", \"reason\": \"%s", reasons[event->reason].before_leads);
    const char *after = reasons[event->reason].after_leads;
    const char *joint = event->leads & (event->leads - 1) ? " (leads " : " (lead ";
    for (unsigned lead = 0; after && lead < BW_LEAD_UNKNOWN; lead++) {
        if (event->leads >> lead & 1) {
            printf("%s%s", joint, leads[lead]);
            joint = ", ";
        }
    }
    printf("%s%s\"", *joint == ',' ? ")" : "", after ? after : "");
}

static void sites(const bw_event *event) {
    unsigned likely = 0, count = sizeof classes / sizeof *classes;
    fputs(", \"site\": ", stdout);
    for (unsigned i = 1; i < count && event->verdict == BW_INFARCT_PATTERN; i++)
        if (probability(event->scores[i]) >= thresholds[i])
            printf("%s%s", likely++ ? ", " : "\"", classes[i]);
    printf("%s, \"sites\": ", likely ? "\"" : "null");
    if (count == 1 || event->verdict == BW_UNREADABLE) {
        fputs("null", stdout);
        return;
    }
    for (unsigned i = 1; i < count; i++) {
        printf("%s\"%s\": ", i == 1 ? "{" : ", ", classes[i]);
        number(NULL, probability(event->scores[i]), 4);
    }
    putchar('}');
}

static unsigned interval_of_rank(uint64_t rank) {
    unsigned ticks = 0;
    for (uint64_t passed = 0; (passed += seen.intervals[ticks]) <= rank;) ticks++;
    return ticks;
}

static double median_interval(void) {
    uint64_t count = 0;
    for (unsigned ticks = 0; ticks <= UINT16_MAX; ticks++) count += seen.intervals[ticks];
    return count ? (interval_of_rank((count - 1) / 2) + interval_of_rank(count / 2)) / 2.0 : 0;
}

static void beat(const bw_event *event) {
    seen.beats++;
    seen.classified += !event->reason;
    seen.noisy += event->reason == BW_REASON_NOISE;
    seen.intervals[event->rr_ticks] += event->rr_ticks != 0;
    begin("beat", event->tick);
    number("probability", event->reason ? NONE : probability(event->scores[0]), 4);
    length_or_null("rr_s", event->rr_ticks);
    word("cause", causes[event->reason]);
}

static void verdict(const bw_event *event) {
    uint64_t ticks = event->tick - seen.last_verdict_tick;
    seen.verdict_ticks[event->verdict] += ticks < BW_RATE_HZ ? ticks : BW_RATE_HZ;
    seen.last_verdict_tick = event->tick;
    begin("verdict", event->tick);
    judgement(event, event->rr_ticks);
    printf(", \"changed\": %s", event->changed ? "true" : "false");
    explanation(event);
    sites(event);
}

static void gap(const bw_event *event) {
    seen.gaps++;
    seen.gap_ticks += event->gap_ticks;
    seen.gap_is_open = !event->gap_ticks;
    seen.open_gap_tick = event->tick;
    begin("gap", event->tick);
    length_or_null("duration_s", event->gap_ticks);
    word("cause", causes[event->reason ? event->reason : BW_REASON_GAP]);
}

static void resume(const bw_event *event) {
    double gap_s = (double)event->gap_ticks / BW_RATE_HZ;
    seen.gap_ticks += event->gap_ticks;
    seen.gap_is_open = 0;
    begin("status", event->tick);
    printf(", \"message\": \"the signal is back after %.1f s\", \"details\": {\"gap_s\": ", gap_s);
    number(NULL, gap_s, 3);
    putchar('}');
}

static void summary(const bw_event *event) {
    uint64_t infarct_ticks = seen.verdict_ticks[BW_INFARCT_PATTERN];
    begin("summary", event->tick);
    judgement(event, event->reason && 2 * seen.noisy > seen.beats ? 0 : median_interval());
    explanation(event);
    sites(event);
    printf(", \"model\": \"%s\", \"threshold\": %s", JSON_MODEL, JSON_THRESHOLD);
    printf(", \"beats\": %llu, \"classified_beats\": %llu", seen.beats, seen.classified);
    seconds("readable_s", infarct_ticks + seen.verdict_ticks[BW_NO_INFARCT_PATTERN]);
    seconds("infarct_pattern_s", infarct_ticks);
    printf(", \"gaps\": %llu", seen.gaps);
    seconds("gap_s", seen.gap_ticks + (seen.gap_is_open ? event->tick - seen.open_gap_tick : 0));
}

void json_event(void *unused, const bw_event *event) {
    (void)unused;
    switch (event->kind) {
    case BW_EVENT_BEAT: beat(event); break;
    case BW_EVENT_VERDICT: verdict(event); break;
    case BW_EVENT_GAP: gap(event); break;
    case BW_EVENT_RESUME: resume(event); break;
    default: summary(event);
    }
    end();
}

void json_status(const char *message) {
    begin("status", seen.last_verdict_tick);
    word("message", message);
    word("details", "");
    end();
}
