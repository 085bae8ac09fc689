/* Sorts beats into families of one shape each, and says which family is this person's normal one.
 * Nothing here depends on fitted weights, so the features that rest on it can be refitted. */
#ifndef BW_FAMILIES_H
#define BW_FAMILIES_H

#include "bw_likeness.h"

#define BW_FAMILIES 4
/* Kinds rest on the first rows: I, II and V1 of twelve leads. */
#define BW_FAMILY_ROWS 3
#define BW_WHOLE_SHARE 64
/* A new shape that keeps the pace and the width for this long is a change of posture or lead. */
#define BW_TAKEOVER_BEATS 5
/* A family's mean beat is a window without its margin for shifts, and ends with the T wave. */
#define BW_FAMILY_AT_MS(ms) (BW_AT_MS(ms) - BW_MAX_SHIFT)
#define BW_FAMILY_SAMPLES BW_FAMILY_AT_MS(384)
#define BW_FAMILY_QRS ((bw_span){BW_FAMILY_AT_MS(-112), BW_FAMILY_AT_MS(128), 2})

typedef struct {
    uint16_t weight;  /* its share of the latest beats */
    int16_t early_q4; /* how premature its beats are, as a level */
    int16_t width;    /* of its QRS, as a level */
    uint8_t count;    /* saturates; 0 for an empty place */
} bw_family;

typedef struct {
    int16_t *means; /* [BW_FAMILIES][rows][BW_FAMILY_SAMPLES] */
    bw_family all[BW_FAMILIES];
    uint8_t shares[BW_FAMILY_ROWS]; /* how much each row counts; the caller sets them */
    uint8_t rows, normal;
    uint8_t latest, run; /* the latest beat's family, and how many beats in a row it has had */
    uint8_t strangers;   /* beats in a row outside the normal family */
    uint8_t beats;       /* saturates */
} bw_families;

/* A beat's window is passed as an array of these. */
typedef int16_t bw_row[BW_BEAT_SAMPLES];

typedef struct {
    uint8_t family;
    uint8_t start, normal_start; /* where in the window its own and the normal mean beat fit best */
    int8_t likeness;             /* to its family in percent; 0 if it founded it */
    uint8_t racing;              /* it continues a run that is faster and wider than normal */
} bw_membership;

size_t bw_families_size(unsigned rows);
void bw_families_init(bw_families *families, int16_t *means, unsigned rows);

/* Finds or founds the beat's family, and chooses the normal one again. `early` is the level of its
 * interval less that of the usual one. */
bw_membership bw_families_join(bw_families *families, bw_row *beat, int32_t early);

/* Moves the family's mean towards the beat. Compare the two before this. */
void bw_families_learn(bw_families *families, bw_row *beat, bw_membership member);

const int16_t *bw_families_mean(const bw_families *families, unsigned family, unsigned row);

/* Two levels that grow with the width of the QRS in one row, and need no onset or end: its slow
 * slopes against its quick ones, and how many samples share its steepness. */
int32_t bw_qrs_bluntness(const int16_t *row);
int32_t bw_qrs_spread(const int16_t *row);

#endif
