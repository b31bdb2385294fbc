/* From complex bins to real channels in which the pulse keeps its direction while the chest rises and falls. */
#include "heart/pulse.h"
#include "radar/view.h"
#include "radar/iq.h"

/* A bin counts half where it has faded to this share of its mean power. */
#define FADED_POWER 0.5f
#define CHEST_BINS 3
/* The phase is followed only around an arc that is this clear. */
#define CLEAR_ARC 0.3f

/* Replaces a bin's path with its lag products, whose angles are its phase steps. Their mean size is 1. */
CP_HOT static void to_lag_products(float *real, float *imag, const cp_circle *circle, int count, float *work) {
    float *x = work, *y = work + count, power = CP_TINY;
#pragma omp simd reduction(+ : power)
    for (int i = 0; i < count; i++)
        x[i] = real[i] - circle->real, y[i] = imag[i] - circle->imag, power += x[i] * x[i] + y[i] * y[i];
    float gain = (float)count / power;
    real[0] = imag[0] = 0;
#pragma omp simd
    for (int i = 1; i < count; i++)
        real[i] = gain * (x[i] * x[i - 1] + y[i] * y[i - 1]), imag[i] = gain * (y[i] * x[i - 1] - x[i] * y[i - 1]);
}

/* How a bin's phase steps differ from the common ones. Where the bin fades, they fall back on those. */
CP_HOT static void differ_from(float *real, float *imag, const float *common_real, const float *common_imag, int count,
                               float *work, float *steps) {
#pragma omp simd
    for (int i = 0; i < count; i++) {
        float x = real[i], y = imag[i], size = sqrtf(x * x + y * y);
        real[i] = x * common_real[i] + y * common_imag[i], imag[i] = y * common_real[i] - x * common_imag[i];
        work[i] = size / (size + FADED_POWER);
    }
    cp_iq_angles(real, imag, count, steps);
    cp_multiply(steps, steps, work, count);
}

/* The road shakes the whole body alike, while the pulse is local. So besides the body's common phase, each bin gives
 * its difference from that. The strongest bin's level is a channel too: it sees what the circle does not explain. */
static void demodulate_each_bin(const cp_pulse_window *window, float *work, rows *channels, float *breathing) {
    int count = window->count, order[CP_MAX_BODY_BINS], bins = cp_imin(window->bins, MAX_CHANNELS - 2 - window->bands);
    float powers[CP_MAX_BODY_BINS], *common_real = work + 4 * count, *common_imag = work + 5 * count;
    for (int bin = 0; bin < window->bins; bin++) {
        int at = bin;
        powers[bin] = cp_dot(window->rows + 2 * bin * count, window->rows + 2 * bin * count, 2 * count);
        for (; at && powers[order[at - 1]] < powers[bin]; at--) order[at] = order[at - 1];
        order[at] = bin;
    }
    cp_zero(common_real, 2 * count);
    for (int n = 0; n < bins; n++) {
        float *real = window->rows + 2 * order[n] * count;
        cp_circle circle = cp_iq_fit_weighted(real, real + count, window->weights, count, work);
        if (!n)
            cp_iq_phase_steps(real, real + count, count, &circle, channels->rate_hz, work, row(channels, 0),
                              row(channels, 1));
        to_lag_products(real, real + count, &circle, count, work);
        cp_add_scaled(common_real, real, sqrtf(powers[order[n]] / (powers[order[0]] + CP_TINY)), 2 * count);
    }
    channels->count = 2;
    if (bins > 1) cp_iq_angles(common_real, common_imag, count, row(channels, 0));
    for (int n = 0; n < bins && bins > 1; n++) {
        float *real = window->rows + 2 * order[n] * count;
        differ_from(real, real + count, common_real, common_imag, count, work, row(channels, channels->count++));
    }
    cp_smooth(row(channels, 0), count, 0.3f * channels->rate_hz, breathing);
}

/* Replaces the chest's path with the unit phasor of its phase, and gives that phase. */
static void follow_phase(float *real, float *imag, int count, float *phase) {
    cp_remove_mean(real, count);
    cp_remove_mean(imag, count);
    cp_circle circle = cp_iq_fit_circle(real, imag, count);
    cp_iq_angle_steps(real, imag, count, &circle, phase);
    for (int i = 1; i < count; i++) phase[i] += phase[i - 1];
    cp_remove_mean(phase, count);
    float is_clear = circle.misfit < CLEAR_ARC;
    for (int i = 0; i < count; i++) {
        float x = is_clear * real[i] - circle.real, y = is_clear * imag[i] - circle.imag;
        float gain = 1 / sqrtf(x * x + y * y + CP_TINY);
        real[i] = gain * x, imag[i] = gain * y;
    }
}

CP_HOT static void turn_steps_back(float *real, float *imag, const float *cosine, const float *sine, int count) {
    /* Forwards, so that it vectorises; the shift of one sample is undone after. */
#pragma omp simd
    for (int i = 0; i < count - 1; i++) {
        float x = real[i + 1] - real[i], y = imag[i + 1] - imag[i];
        real[i] = x * cosine[i + 1] + y * sine[i + 1];
        imag[i] = y * cosine[i + 1] - x * sine[i + 1];
    }
    cp_copy(real + 1, real, count - 1);
    cp_copy(imag + 1, imag, count - 1);
}

/* All bins are turned back by the one phase of the chest; then their strongest mixes are kept. */
static void demodulate_together(const cp_pulse_window *window, float *work, rows *channels, float *breathing) {
    int count = window->count, order = 2 * window->bins;
    const float *weights = window->weights;
    float *real = work, *imag = work + count;
    cp_view chest = {cp_imin(window->bins - window->chest_bin, CHEST_BINS), count, channels->rate_hz,
                     .rows = window->rows + 2 * window->chest_bin * count};
    cp_main_component(&chest, weights, work + 2 * count, real, imag);
    /* Each posture has a circle of its own. */
    cp_zero(breathing, count);
    for (int first = 0, end = 0; first < count; first = end) {
        while (end < count && (weights[end] > 0) == (weights[first] > 0)) end++;
        if (weights[first] > 0) follow_phase(real + first, imag + first, end - first, breathing + first);
    }
    cp_multiply(real, real, weights, count);
    cp_multiply(imag, imag, weights, count);
    for (int n = 0; n < order; n += 2)
        turn_steps_back(window->rows + n * count, window->rows + (n + 1) * count, real, imag, count);

    const float *list[CP_MAX_ORDER];
    float gram[CP_MAX_ORDER * CP_MAX_ORDER], values[CP_MAX_ORDER], vectors[CP_MAX_ORDER * CP_MAX_ORDER];
    cp_list_rows(window->rows, order, count, list);
    cp_gram(list, order, count, gram);
    cp_eigen(gram, order, values, vectors);
    channels->count = cp_imin(order, MAX_CHANNELS - window->bands);
    for (int n = 0; n < channels->count; n++) cp_add_mix(row(channels, n), list, vectors + order * n, order, count);
}

void cp_pulse_channels(const cp_pulse_window *window, bool mmwave, rows *scratch, rows *channels, float *breathing) {
    int count = channels->length = window->count;
    for (int n = 0; n < MAX_CHANNELS; n++) cp_zero(row(channels, n), count + MARGIN);
    (mmwave ? demodulate_each_bin : demodulate_together)(window, row(scratch, 0), channels, breathing);
    for (int band = 0; band < window->bands; band++)
        cp_copy(row(channels, channels->count++), window->sounds + band * count, count);
    for (int n = 0; n < channels->count; n++) {
        float *values = row(channels, n),
              mean = cp_dot(values, window->weights, count) / (cp_sum(window->weights, count) + CP_TINY);
        for (int i = 0; i < count; i++) values[i] = window->weights[i] * (values[i] - mean);
        cp_standardise(values, count);
    }
    cp_standardise(breathing, count);
}
