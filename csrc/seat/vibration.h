/* The stages of cp_seat_run, which seat.c calls in this order:
 * cleaning.c (with canceller.c) -> period_search.c -> template_fit.c -> bursts.c. */
#ifndef CP_VIBRATION_H
#define CP_VIBRATION_H

#include "seat/template_fit.h"

#define MAX_BEAMS 3
#define MAX_REGRESSORS 56
#define CLEANING_ROWS (CP_MAX_SEAT_SENSORS + 5)

typedef struct {
    float work[MAX_REGRESSORS * CP_GRAM_STRETCH], gram[MAX_REGRESSORS * MAX_REGRESSORS];
} canceller_memory;

/* Fits a vector autoregression to the sensors by weighted least squares, and writes its prediction errors. Where
 * weights[length] are large, the residuals are white and uncorrelated. */
void cp_cancel_noise(const rows *sensors, float *weights, canceller_memory *memory, rows *residuals);

/* Turns the sensors into the few beams (weighted sums of their residuals) in which the heart stands out most.
 * Sets usable[length] to 0 where the person moved. `scratch` has CLEANING_ROWS. */
void cp_clean_vibration(rows *sensors, float *usable, rows *scratch, canceller_memory *memory, rows *beams);

/* Moves the beats at[count], in samples of `beams`, from their coarse times to those of their first bursts. Writes
 * each beat's correlation with the mean of the others. */
void cp_time_bursts(const rows *beams, const float *usable, int count, float *at, float *correlations);

#endif
