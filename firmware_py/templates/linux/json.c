/* The events of `beatwise monitor --jsonl`, byte for byte. Every text comes from texts.h. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "program.h"
#include "texts.h"

#define NONE ((double)NAN)

static const char *const verdicts[] = BEATWISE_VERDICT_NAMES;
static const char *const causes[] = BEATWISE_CAUSE_NAMES;
static const char *const leads[] = LEAD_NAMES;
typedef struct {
    unsigned leads;
    const char *name, *threshold;
    unsigned outputs;
    const char *classes[BW_MAX_OUTPUTS];
    double thresholds[BW_MAX_OUTPUTS];
} labels;
static const labels models[] = JSON_MODELS;
static const struct {
    const char *before_leads, *after_leads;
} reasons[] = JSON_REASONS;

static uint64_t last_verdict_tick;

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

static void listed_word(const char *words, unsigned number) {
    size_t length;
    const char *text = bw_word(words, number, &length);
    printf("\"%.*s\"", (int)length, text);
}

static void begin(unsigned kind, uint64_t tick) {
    fputs("{\"event\": ", stdout);
    listed_word(BW_EVENT_NAMES, kind);
    seconds("time_s", tick);
}

static void end(void) {
    if (puts("}") == EOF || fflush(stdout))
        fail(1, "cannot write to standard output: check the disk, or what reads it");
}

static double probability(int16_t score) {
    return rint(1e4 / (1 + exp(-score / (double)BW_SCORE_ONE))) / 1e4;
}

static void judgement(const bw_event *event, double heart_rate_bpm) {
    word("verdict", verdicts[event->verdict]);
    number("probability", event->verdict == BW_UNREADABLE ? NONE : probability(event->scores[0]),
           4);
    number("heart_rate_bpm", heart_rate_bpm, 1);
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

static const labels *model_of(const bw_event *event) {
    const labels *model = models;
    while (BW_HAS(event, fallback_leads) && model->leads != event->found.fallback_leads) model++;
    return model;
}

static void sites(const bw_event *event) {
    const labels *model = model_of(event);
    unsigned likely = 0, count = model->outputs;
    fputs(", \"site\": ", stdout);
    for (unsigned i = 1; i < count && event->verdict == BW_INFARCT_PATTERN; i++)
        if (probability(event->scores[i]) >= model->thresholds[i])
            printf("%s%s", likely++ ? ", " : "\"", model->classes[i]);
    printf("%s, \"sites\": ", likely ? "\"" : "null");
    if (count == 1 || event->verdict == BW_UNREADABLE) {
        fputs("null", stdout);
        return;
    }
    for (unsigned i = 1; i < count; i++) {
        printf("%s\"%s\": ", i == 1 ? "{" : ", ", model->classes[i]);
        number(NULL, probability(event->scores[i]), 4);
    }
    putchar('}');
}

static void by_lead(const bw_findings *found, const bw_finding *f) {
    const int is_set = f->type == BW_TYPE_LEADS;
    const char *joint = "";
    putchar(is_set ? '[' : '{');
    for (unsigned slot = 0; slot < BW_SLOTS; slot++) {
        const int64_t value = bw_finding_get(found, f, is_set ? 0 : slot);
        if (is_set ? !(value >> slot & 1) : value == BW_SLOT_ABSENT) continue;
        printf("%s\"%s\"", joint, leads[slot]);
        if (!is_set) printf(value == BW_SLOT_UNMEASURED ? ": null" : ": %d", (int)value);
        joint = ", ";
    }
    putchar(is_set ? ']' : '}');
}

static void finding(const bw_findings *found, const bw_finding *f) {
    const int64_t value = bw_finding_get(found, f, 0);
    if (!bw_finding_is_known(found, f)) {
        fputs("null", stdout);
        return;
    }
    switch (f->type) {
    case BW_TYPE_COUNT: printf("%lld", (long long)value); break;
    case BW_TYPE_TENTHS: number(NULL, (double)value / 10, 1); break;
    case BW_TYPE_TICKS:
    case BW_TYPE_TIME: seconds(NULL, (uint64_t)value); break;
    case BW_TYPE_FLAG: fputs(value ? "true" : "false", stdout); break;
    case BW_TYPE_WORD: listed_word(f->words, (unsigned)value); break;
    default: by_lead(found, f);
    }
}

static void findings(const bw_event *event) {
    const bw_finding *f;
    const char *group = "";
    size_t open = 0; /* the length of the open group's name with its dot */
    for (unsigned row = 0; (f = bw_finding_at(row)) != NULL; row++) {
        if (!(f->events >> event->kind & 1) || f->number == BW_FINDING_heart_rate_tenths) continue;
        const char *dot = strchr(f->key, '.');
        const size_t length = dot ? (size_t)(dot + 1 - f->key) : 0;
        const int stays = length == open && !strncmp(f->key, group, open);
        fputs(open && !stays ? "}, " : ", ", stdout);
        if (length && !stays) printf("\"%.*s\": {", (int)length - 1, f->key);
        printf("\"%s\": ", f->key + length);
        finding(&event->found, f);
        group = f->key;
        open = length;
    }
    if (open) putchar('}');
}

void json_event(void *unused, const bw_event *event) {
    const double gap_s = (double)event->gap_ticks / BW_RATE_HZ;
    (void)unused;
    begin(event->kind, event->tick);
    switch (event->kind) {
    case BW_EVENT_BEAT:
        number("probability", event->reason ? NONE : probability(event->scores[0]), 4);
        length_or_null("rr_s", event->rr_ticks);
        word("cause", causes[event->reason]);
        break;
    case BW_EVENT_VERDICT:
        last_verdict_tick = event->tick;
        judgement(event, event->rr_ticks ? 60.0 * BW_RATE_HZ / event->rr_ticks : NONE);
        printf(", \"changed\": %s", event->changed ? "true" : "false");
        explanation(event);
        sites(event);
        break;
    case BW_EVENT_GAP:
        length_or_null("duration_s", event->gap_ticks);
        word("cause", causes[event->reason ? event->reason : BW_REASON_GAP]);
        break;
    case BW_EVENT_RESUME:
        printf(", \"message\": \"the signal is back after %.1f s\", \"details\": {\"gap_s\": ",
               gap_s);
        number(NULL, gap_s, 3);
        putchar('}');
        break;
    case BW_EVENT_SUMMARY:
        judgement(event,
                  BW_HAS(event, heart_rate_tenths) ? event->found.heart_rate_tenths / 10.0 : NONE);
        explanation(event);
        sites(event);
        printf(", \"model\": \"%s\", \"threshold\": %s", model_of(event)->name,
               model_of(event)->threshold);
    }
    findings(event);
    end();
}

void json_status(const char *message) {
    begin(BW_EVENT_RESUME, last_verdict_tick);
    word("message", message);
    word("details", "");
    end();
}
