/* Breathing, its harmonics and the road's vibration are all smooth enough to predict from a tenth of a second of
 * their own past, or from the accelerometer. The onset of a pulse is not, so it stays in the residual. No sharp
 * filter is involved, and so nothing rings. */
#include "pulse.h"

typedef struct {
    const float *list[MAX_REGRESSORS + MAX_CHANNELS];
    int count;
} regressors;

/* Scratch rows: */
enum { ACCEL = 0, PRODUCTS = 3, ONES = 7, WEIGHT, POWER, RESIDUALS, WEIGHTED = RESIDUALS + MAX_CHANNELS };

static void clear_margins(float *values, int length) {
    cp_zero(values - MARGIN, MARGIN);
    cp_zero(values + length, MARGIN);
}

static void list_regressors(const rows *channels, const cp_heart_input *input, const float *breathing, bool mmwave,
                            rows *scratch, regressors *found) {
    int length = channels->length;
    float rate_hz = channels->rate_hz;
    int order = cp_iclamp(cp_round((mmwave ? TUNE("mord",0.1f) : TUNE("ord",0.1f)) * rate_hz), 2, 6);
    found->count = 0;
    for (int lag = 1; lag <= order; lag++)
        for (int n = 0; n < channels->count; n++) found->list[found->count++] = row(channels, n) - lag;
    /* As the chest turns, vibration leaks from the strongest channels into the others in step with the breath. */
    for (int n = 0; !mmwave && n < cp_imin(TUNE("nbil",3.0f), channels->count - 1); n++) {
        cp_multiply(row(scratch, PRODUCTS + n), row(channels, n), breathing, length);
        clear_margins(row(scratch, PRODUCTS + n), length);
        for (int lag = 0; lag <= TUNE("bill",1.0f); lag++)
        found->list[found->count++] = row(scratch, PRODUCTS + n) - lag;
    }
    for (int axis = 0; input->accel && axis < 3; axis++) {
        float *accel = row(scratch, ACCEL + axis);
        for (int i = 0; i < length; i++) accel[i] = input->accel[3 * i + axis];
        cp_standardise(accel, length);
        clear_margins(accel, length);
        /* Leads too: the two sensors' clocks and filters differ. */
        for (int lag = -cp_round(TUNE("lead",0.05f) * rate_hz); lag <= cp_round(TUNE("alag",0.2f) * rate_hz); lag++)
            found->list[found->count++] = accel - lag;
    }
}

/* gain = weights / the local RMS over all rows. */
CP_HOT static void even_gain(const rows *set, const float *weights, float sigma_s, float *work, float *gain) {
    int length = set->length;
    cp_zero(work, length);
    for (int n = 0; n < set->count; n++) cp_add_product(work, row(set, n), row(set, n), length);
    cp_multiply(work, work, weights, length);
    cp_smooth(work, length, sigma_s * set->rate_hz, gain);
    /* A quiet stretch must not be blown up until its rounding noise counts. */
    cp_copy(work, gain, length);
    float least = TUNE("least",0.2f) * cp_quantile(work, length, 0.5f) + 1e-12f, share = 1 / (float)set->count;
#pragma omp simd
    for (int i = 0; i < length; i++) gain[i] = weights[i] / sqrtf(share * (gain[i] + least));
}

static void subtract_prediction(const rows *channels, const regressors *found, const float *gain, rows *scratch,
                                float *gram, rows *residuals) {
    int length = channels->length, order = found->count;
    const float *weighted[MAX_REGRESSORS + MAX_CHANNELS];
    float cross[MAX_CHANNELS * MAX_REGRESSORS];
    for (int n = 0; n < order + channels->count; n++) {
        cp_multiply(row(scratch, WEIGHTED + n), n < order ? found->list[n] : row(channels, n - order), gain, length);
        weighted[n] = row(scratch, WEIGHTED + n);
    }
    cp_gram(weighted, order, length, gram);
    cp_cross_products(weighted + order, channels->count, weighted, order, length, cross);
    cp_cholesky(gram, order, TUNE("ridge",1e-05f));
    for (int n = 0; n < channels->count; n++) {
        float *weights = cross + n * order;
        cp_cholesky_solve(gram, order, weights);
        cp_scale(weights, -1, order);
        cp_copy(row(residuals, n), row(channels, n), length);
        cp_add_mix(row(residuals, n), found->list, weights, order, length);
    }
}

/* Mixes the rows so that, weighted by `gain`, they are uncorrelated and equally strong. */
static void decorrelate(rows *set, const float *gain, rows *scratch) {
    int count = set->count, length = set->length;
    const float *list[MAX_CHANNELS];
    float gram[MAX_CHANNELS * MAX_CHANNELS], weights[MAX_CHANNELS];
    for (int n = 0; n < count; n++) cp_multiply(row(scratch, WEIGHTED + n), row(set, n), gain, length);
    cp_list_rows(row(scratch, WEIGHTED), count, scratch->stride, list);
    cp_gram(list, count, length, gram);
    cp_scale(gram, 1 / (float)length, count * count);
    for (int n = 0; n < count; n++) gram[n * count + n] += 1e-10f;
    cp_cholesky(gram, count, 1e-4f);
    cp_list_rows(set->first, count, set->stride, list);
    for (int n = 0; n < count; n++) {
        for (int earlier = 0; earlier < n; earlier++) weights[earlier] = -gram[n * count + earlier];
        cp_add_mix(row(set, n), list, weights, n, length);
        cp_scale(row(set, n), 1 / gram[n * count + n], length);
    }
}

CP_HOT static void level_and_clip(float *to, const float *from, const float *gain, int length) {
    float limit = TUNE("clip",3.0f);
#pragma omp simd
    for (int i = 0; i < length; i++) to[i] = cp_min(cp_max(from[i] * gain[i], -limit), limit);
}

void cp_whiten(rows *channels, const cp_heart_input *input, const float *breathing, bool mmwave, rows *scratch,
               float *gram) {
    int length = channels->length;
    float *usable = row(scratch, ONES), *gain = row(scratch, WEIGHT), *work = row(scratch, POWER);
    rows residuals = *channels;
    residuals.first = row(scratch, RESIDUALS);
    residuals.stride = scratch->stride;
    regressors found;
    list_regressors(channels, input, breathing, mmwave, scratch, &found);

    /* At the ends some regressors are missing. */
    int head = cp_round(0.2f * channels->rate_hz), tail = input->accel ? head / 2 : 0;
    cp_copy(usable, input->weights, length);
    cp_zero(usable, head);
    cp_zero(usable + length - tail, tail);

    even_gain(channels, usable, TUNE("agc0",0.4f), work, gain);
    for (int pass = 0; pass < TUNE("irls",2); pass++) {
        subtract_prediction(channels, &found, gain, scratch, gram, &residuals);
        decorrelate(&residuals, gain, scratch);
        even_gain(&residuals, usable, TUNE("agc",0.4f), work, gain);
    }
    decorrelate(&residuals, gain, scratch);
    for (int n = 0; n < channels->count; n++) level_and_clip(row(channels, n), row(&residuals, n), gain, length);
}
