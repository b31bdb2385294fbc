/* Breaths are timed at the middle of each rise and fall, where the chest moves fastest and noise shifts a
 * crossing least. Counting them follows a changing rate, which a spectral peak does not. */
#ifndef CP_EXCURSIONS_H
#define CP_EXCURSIONS_H

#include "internal.h"

#define CP_MAX_EXCURSIONS 256

typedef struct {
    int count;
    float at[CP_MAX_EXCURSIONS], size[CP_MAX_EXCURSIONS]; /* rises and falls by turns */
} cp_excursions;

/* Band-passes motion[count] into waveform[count] for breaths of about `period` samples, and finds their excursions.
 * Gives the RMS of what smoothing took away, over the waveform's. work[3 * count] */
float cp_find_excursions(const float *motion, int count, float smoothing, float period, float *work, float *waveform,
                         cp_excursions *found);

#endif
