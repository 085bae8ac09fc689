/* A line of numbers for each sample. `!` is lead-off; any other line is a lost sample. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "program.h"

#define SEPARATORS " \t,;"

static char line[1024];
static size_t length;
static int damaged;
static uint32_t sequence;

static int parse(const options *chosen, int32_t *uv) {
    const char *at = line;
    for (unsigned c = 0; c < chosen->format.channels; c++) {
        char *end;
        at += strspn(at, SEPARATORS);
        double value = rint(strtod(at, &end) * chosen->uv_per_unit);
        if (!strcmp(line, "!")) {
            uv[c] = BW_SAMPLE_LEAD_OFF;
            at = line + 1;
        } else if (end == at || !strchr(SEPARATORS, *end)) {
            return 0;
        } else {
            uv[c] = isfinite(value) ? (int32_t)fmax(-BW_MAX_UV, fmin(value, BW_MAX_UV))
                                    : BW_SAMPLE_MISSING;
            at = end;
        }
    }
    return !at[strspn(at, SEPARATORS)];
}

static void take_line(beatwise_link *link, const options *chosen) {
    int32_t uv[BW_MAX_CHANNELS];
    uint8_t frame[BW_FRAME_MAX_BYTES];
    size_t samples = 1;
    line[length] = 0;
    if (!damaged && parse(chosen, uv))
        beatwise_link_feed(link, frame,
                           bw_frame_encode_samples(frame, &chosen->format, sequence, uv, &samples));
    sequence++;
}

void lines_resynchronise(void) { damaged = 1; }

void lines_feed(beatwise_link *link, const options *chosen, const uint8_t *bytes, size_t count) {
    for (; count; count--, bytes++) {
        if (*bytes == '\n' || *bytes == '\r') {
            if (length && line[0] != '#') take_line(link, chosen);
            length = 0;
            damaged = 0;
        } else if (length + 1 < sizeof line) {
            line[length++] = *bytes ? (char)*bytes : '?';
        } else {
            damaged = 1;
        }
    }
}
