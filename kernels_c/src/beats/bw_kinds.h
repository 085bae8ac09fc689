/* Names each beat normal, supraventricular or ventricular, by how it differs from this person's
 * normal beat in shape and in time. Each of the two questions is a weighted sum of features. */
#ifndef BW_KINDS_H
#define BW_KINDS_H

#include "bw_families.h"
#include "bw_pace.h"
#include "bw_rhythm.h"

typedef struct {
    int16_t distance_q4, p_wave_q4; /* the means over normal beats */
    int16_t noise_q4;               /* and over all */
} bw_row_habit;

typedef struct {
    bw_families families;
    bw_pace pace;
    bw_row_habit habits[BW_FAMILY_ROWS];
    int16_t leanings_q4[BW_FAMILIES]; /* each family's mean ventricular score */
    int16_t novelty_q4;
    int16_t run_score; /* the latest beat's supraventricular score */
    uint8_t habit_beats;
    uint8_t valid_rows;
} bw_kinds;

typedef struct {
    int16_t features[BW_KIND_FEATURES];
    int16_t width;     /* of its family's QRS, as a level */
    int16_t p_height;  /* of what repeats before its QRS, as a level below the QRS */
    int8_t p_likeness; /* of that stretch to the normal beat's, in percent */
    int8_t likeness;   /* to its family, in percent */
    uint8_t kind;      /* bw_beat_kind */
    uint8_t stranger;  /* not of the normal family */
    uint8_t kin;       /* the beats that its family has had; saturates */
    uint8_t run;       /* and how many of them in a row */
    uint8_t took_over; /* that run has just made its family the normal one */
    bw_timing timing;
} bw_sorting;

/* `memory` holds bw_families_size(rows) bytes, for at most BW_FAMILY_ROWS. */
void bw_kinds_init(bw_kinds *kinds, int16_t *memory, unsigned rows);

/* Of `found`, the intervals and the valid rows are read. */
bw_sorting bw_kinds_sort(bw_kinds *kinds, bw_row *beat, const bw_beat *found);

#endif
