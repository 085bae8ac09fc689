/* A stream's networks: which rows each reads, which ones are in use, and running them. */
#ifndef BW_NETWORKS_H
#define BW_NETWORKS_H

#include "../bw_stage.h"

#define BW_IS_MEDIAN(model) ((model)->median & BW_WINDOW_MEDIAN)
#define BW_IS_NORMALISED(model) ((model)->median & BW_WINDOW_NORMALISED)

typedef struct {
    bw_network network;
    uint8_t rows[BW_MAX_MODEL_LEADS]; /* for each of its leads, in rising order */
    uint16_t leads, channels;         /* as bits */
} bw_bound_network;

typedef struct {
    bw_bound_network *all;                   /* the main one, then those that fit its rows */
    const bw_bound_network *pattern, *setup; /* in use; there may be no set-up check */
    int8_t *input;
    const bw_bound_network *last; /* the one that `input` and `scores` are of */
    int16_t scores[BW_MAX_OUTPUTS];
    uint32_t drift; /* how far the input has moved since those, in steps */
    uint8_t reused; /* for how many beats */
    uint8_t count;
} bw_networks;

/* `all` has room for one more than the options hold. */
void bw_networks_init(bw_networks *networks, bw_bound_network *all, const bw_stream_config *config,
                      const bw_stream_options *options, const bw_leads *leads);

/* The first pattern network that needs no channel but these; NULL if there is none. */
const bw_bound_network *bw_networks_best(const bw_networks *networks, unsigned channels);

/* Also chooses the first set-up check that reads no other lead. */
void bw_networks_use(bw_networks *networks, const bw_bound_network *pattern);

/* `window` is [samples][leads.model_rows], and is overwritten. With `reuse`, the last scores stand
 * while the window has hardly changed. Returns NONE or MODEL. */
bw_reason bw_networks_run(bw_networks *networks, const bw_bound_network *which,
                          const bw_signal *signal, const bw_beat *beat, int reuse, int16_t *scores);

#endif
