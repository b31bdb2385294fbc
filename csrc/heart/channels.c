/* From complex bins to real channels in which the pulse keeps its direction while the chest rises and falls. */
#include "heart/pulse.h"
#include "radar/view.h"
#include "radar/iq.h"

#define MAX_PHASES 7
#define CHEST_BINS 3
/* The phase is followed only around an arc that is this clear. */
#define CLEAR_ARC 0.3f

static void demodulate_each_bin(const cp_pulse_window *window, float *work, rows *channels, float *breathing) {
    int count = window->count, order[CP_MAX_BODY_BINS];
    float powers[CP_MAX_BODY_BINS];
    for (int bin = 0; bin < window->bins; bin++) {
        int at = bin;
        powers[bin] = cp_dot(window->rows + 2 * bin * count, window->rows + 2 * bin * count, 2 * count);
        for (; at && powers[order[at - 1]] < powers[bin]; at--) order[at] = order[at - 1];
        order[at] = bin;
    }
    /* The strongest bin's level is a channel too: it sees what the circle does not explain. */
    int phases = cp_imin(window->bins, MAX_PHASES);
    for (int n = 0; n < phases; n++) {
        const float *real = window->rows + 2 * order[n] * count;
        cp_circle circle = cp_iq_fit_weighted(real, real + count, window->weights, count, work);
        cp_iq_phase_steps(real, real + count, count, &circle, channels->rate_hz, work, row(channels, n),
                          n == 0 ? row(channels, phases) : NULL);
    }
    channels->count = phases + 1;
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
    float *real = work, *imag = work + count, powers[3];
    cp_view chest = {cp_imin(window->bins - window->chest_bin, CHEST_BINS), count, channels->rate_hz,
                     .rows = window->rows + 2 * window->chest_bin * count};
    cp_main_components(&chest, weights, work + 4 * count, work, powers);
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
