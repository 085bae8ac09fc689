/* The running average of the dominant beat, with the baseline and the front end's high-pass taken
 * out of each beat. It keeps no beats: each is aligned, weighed by its noise, and added. */
#ifndef BW_AVERAGE_H
#define BW_AVERAGE_H

#include "../bw_stage.h"
#include "bw_swell.h"

/* The R peak's index in an average beat, and the beat's length, in ticks. */
#define BW_AVERAGE_R 92
#define BW_AVERAGE_TICKS 240
/* The average follows about this many beats. */
#define BW_AVERAGE_BEATS 16
#define BW_AVERAGE_BLOCKS 11
/* From the knot to the QRS onset. */
#define BW_AVERAGE_KNOT_LEAD 7
/* An injury current lifts the rest of the QRS along with ST. */
#define BW_AVERAGE_EARLY_QRS_END (BW_AVERAGE_R + BW_MS_TO_TICKS(20))
/* A front end's high-pass up to this corner is undone. */
#define BW_AVERAGE_MAX_HIGHPASS_MILLIHZ 2000

typedef struct {
    int16_t uv[BW_AVERAGE_TICKS];         /* only differences mean anything */
    int16_t departure[BW_AVERAGE_BLOCKS]; /* the last beat's, coarsely */
    uint16_t weight_q8;                   /* the beats in it, a noisy one counting for less */
    uint16_t noise_q4;                    /* µV by which a beat typically departs from it */
    uint8_t beats;                        /* that are recent, up to BW_AVERAGE_BEATS */
    int16_t growth_uv[2];                 /* see bw_swell_row() */
} bw_average_row;

typedef struct {
    bw_average_row *row;
    bw_swell swell;
    uint16_t rr_q4;        /* ticks; 0 until an interval is known */
    uint16_t rr_spread_q4; /* how far an interval usually is from that */
    uint8_t rows;
    uint8_t knot;  /* the index at which the baseline is read, in the PR segment */
    uint8_t votes; /* by how many beats this shape leads all others */
    uint8_t dither;
} bw_average;

typedef enum { BW_AVERAGE_SKIPPED, BW_AVERAGE_ADDED, BW_AVERAGE_RESTARTED } bw_average_result;

void bw_average_init(bw_average *average, bw_average_row *row, unsigned rows);

/* After a pause: keeps the shape to align by, but lets new beats replace it at once. */
void bw_average_fade(bw_average *average);

bw_average_result bw_average_add(bw_average *average, const bw_signal *signal, const bw_beat *beat);

/* The rows that hold at least `beats` beats, as bits. */
unsigned bw_average_rows(const bw_average *average, unsigned beats);

/* The rows among `rows` whose QRS stands clear of their noise. */
unsigned bw_average_distinct(const bw_average *average, unsigned rows);

/* The mean of `count` ticks from index `first`. */
int32_t bw_average_level(const int16_t *uv, int first, int count);

#endif
