/* From a period to the single beats. */
#ifndef CP_TEMPLATE_FIT_H
#define CP_TEMPLATE_FIT_H

#include "beats/period_search.h"

typedef struct {
    int count;
    float at[CP_MAX_BEATS], odds[CP_MAX_BEATS];
    /* The share of the signal's power that each beat's fellows predict. Noise gives about 0. */
    float explained;
    float weak_size;           /* of the weaker beats, against the template */
    float mix[MAX_DIRECTIONS]; /* of the directions, at the pulse's peak */
} beat_train;

void cp_fit_beats(const rows *directions, const ridge *path, rows *scratch, beat_train *train);

#endif
