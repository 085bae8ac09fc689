/* Runs the stream over standard input (a bw_input, a bw_model, an `extras`, then frames)
 * and writes its events.
 * The classifier hashes its whole window, so that any wrong bit anywhere shows in a score. */
#include <stdio.h>
#include <stdlib.h>

#include "bw_stream.h"

typedef struct {
    uint16_t every_stage, highpass_millihz;
} extras;

static int hash_window(void *context, const bw_window *window) {
    const bw_model *model = context;
    uint32_t hash = 0;
    for (size_t i = 0; i < (size_t)model->samples * model->lead_count; i++) {
        hash = hash * 31u + (uint16_t)window->uv[i] + 7u * (uint8_t)window->input[i];
    }
    window->output[0] = (int8_t)((int)(hash % 251) - 125);
    return 0;
}

static void print(void *context, const bw_event *e) {
    const bw_finding *f;
    (void)context;
    printf("%u %llu %u %u %u %u %u %lu %d", e->kind, (unsigned long long)e->tick, e->reason,
           e->verdict, e->changed, e->leads, e->rr_ticks, (unsigned long)e->gap_ticks,
           e->scores[0]);
    for (unsigned row = 0; (f = bw_finding_at(row)) != NULL; row++) {
        if (!bw_finding_is_known(&e->found, f)) continue;
        printf(" #%u", f->number);
        for (unsigned slot = 0; slot < (f->type == BW_TYPE_PER_LEAD ? BW_SLOTS : 1); slot++) {
            printf(" %lld", (long long)bw_finding_get(&e->found, f, slot));
        }
    }
    putchar('\n');
}

/* A fallback and a set-up check that seldom objects, both on the main model's first lead. */
static void add_networks(bw_network networks[2], const bw_model *first) {
    for (int n = 0; n < 2; n++) {
        networks[n] = (bw_network){*first, hash_window, &networks[n].model, 0, (uint8_t)n, {0}};
        networks[n].model.lead_count = 1;
    }
    networks[1].model.median |= BW_WINDOW_NORMALISED;
    networks[1].model.outputs = 2;
    networks[1].model.threshold = 5 * BW_SCORE_ONE;
    networks[1].reasons[1] = BW_REASON_INVERTED;
}

int main(int argc, char **argv) {
    static uint32_t rr_counts[BW_RR_COUNTS];
    bw_stream_config config = {.classify = hash_window, .on_event = print};
    bw_stream_options options = {0};
    bw_network networks[2];
    extras more;
    if (argc != 2 || !fread(&config.input, sizeof config.input, 1, stdin) ||
        !fread(&config.model, sizeof config.model, 1, stdin) ||
        !fread(&more, sizeof more, 1, stdin)) {
        return 2;
    }
    config.block_ticks = (uint16_t)atoi(argv[1]);
    config.classify_context = &config.model;
    if (more.every_stage) {
        add_networks(networks, &config.model);
        options = (bw_stream_options){.networks = networks,
                                      .network_count = config.model.median ? 2 : 0,
                                      .reuse_scores = 1,
                                      .measure = 1,
                                      .highpass_millihz = more.highpass_millihz};
    }
    void *memory = malloc(bw_stream_size_with(&config, &options));
    bw_stream *stream = bw_stream_init_with(memory, &config, &options);
    bw_stream_configure(stream, &(bw_stream_settings){.all_events = 1, .rr_counts = rr_counts});
    const size_t frame = config.input.channels * sizeof(int32_t);
    for (size_t wanted = 1, got = 1; got; wanted = wanted * 7 % 401) {
        int32_t *frames = malloc(wanted * frame); /* exact, so that ASan sees any over-read */
        got = fread(frames, frame, wanted, stdin);
        bw_stream_push(stream, frames, got);
        free(frames);
    }
    bw_stream_finish(stream);
    free(memory);
    return 0;
}
