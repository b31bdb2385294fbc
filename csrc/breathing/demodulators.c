#include "breathing/breathing.h"
#include "radar/iq.h"

/* The axis of the motion, and the still echo that a Doppler shift is seen against, are taken over about this time. */
#define AXIS_S 2.5f
#define STILL_S 2.0f

/* From steps to a wave that stands still where it is not clean. */
static void integrate(float *steps, const float *clean, int count, float gain) {
    steps[0] = 0;
    for (int i = 1; i < count; i++) steps[i] = steps[i - 1] + gain * clean[i] * steps[i];
}

/* The motion along an axis that follows it, as sway turns it round the I/Q plane. */
CP_HOT static void along_axis(const float *real, const float *imag, const float *clean, int length, float *wave) {
    float doubled[2][CP_BREATH_LENGTH] = {{0}}, smooth[2][CP_BREATH_LENGTH], last_x = 1, last_y = 0;
    for (int i = 4; i < length; i++) {
        float x = real[i] + real[i - 1] - real[i - 3] - real[i - 4],
              y = imag[i] + imag[i - 1] - imag[i - 3] - imag[i - 4];
        float gain = clean[i] * clean[i - 2] * clean[i - 4] / sqrtf(x * x + y * y + CP_TINY);
        doubled[0][i - 2] = gain * (x * x - y * y), doubled[1][i - 2] = gain * 2 * x * y;
    }
    for (int n = 0; n < 2; n++) cp_smooth(doubled[n], length, AXIS_S * CP_BREATH_HZ, smooth[n]);
    for (int i = 1; i < length; i++) {
        /* Half the angle, on the side of the last axis. */
        float cosine = smooth[0][i] / sqrtf(smooth[0][i] * smooth[0][i] + smooth[1][i] * smooth[1][i] + CP_TINY);
        float x = sqrtf(cp_max(0.5f + 0.5f * cosine, 0)),
              y = copysignf(sqrtf(cp_max(0.5f - 0.5f * cosine, 0)), smooth[1][i]);
        float side = copysignf(1, x * last_x + y * last_y);
        last_x = side * x, last_y = side * y;
        wave[i] = last_x * (real[i] - real[i - 1]) + last_y * (imag[i] - imag[i - 1]);
    }
    integrate(wave, clean, length, 1);
}

/* The mean Doppler shift of all bins. It needs no circle, so it serves where many parts of a body interfere. */
CP_HOT static void doppler_steps(const cp_view *view, const float *clean, float *work, float *steps) {
    int count = view->count;
    float *x = work, *power = work + count, *moving = work + 2 * count, fresh = 1 / (STILL_S * view->rate_hz);
    float still[2 * CP_VIEW_BINS] = {0};
    /* The rows go side by side, since each must wait for its own last value. */
    for (int i = 0; i < count; i++)
        for (int n = 0; n < 2 * view->bins; n++)
            still[n] += fresh * clean[i] * (moving[n * count + i] = view->rows[n * count + i] - still[n]);
    cp_zero(steps, count), cp_zero(power, count);
    for (const float *real = moving; real < moving + 2 * view->bins * count; real += 2 * count) {
        const float *imag = real + count;
#pragma omp simd
        for (int i = 1; i < count; i++)
            steps[i] += real[i - 1] * imag[i] - imag[i - 1] * real[i],
                power[i] += real[i] * real[i] + imag[i] * imag[i];
    }
    cp_smooth(power, count, 0.25f * view->rate_hz, x);
    for (int i = 0; i < count; i++) steps[i] /= x[i] + CP_TINY;
}

void cp_demodulate_breathing(cp_view *body, int chest_bin, const cp_view *sources, int source_count, const float *clean,
                             float mm_per_rad, float *work, cp_breath_waves *waves) {
    int count = body->count, length = cp_imin((int)((float)count / body->rate_hz * CP_BREATH_HZ), CP_BREATH_LENGTH);
    cp_view chest = cp_view_around(body, chest_bin);
    float *weights = work, *real = work + count, *imag = real + count, *steps = imag + count,
          parts[2][CP_BREATH_LENGTH];
    work += 5 * count;
    cp_burst_weights(&chest, work, weights);
    cp_multiply(weights, weights, clean, count);
    waves->length = length;
    waves->own_share = cp_cancel_echoes(body, sources, source_count, weights, work);
    cp_main_component(&chest, weights, work, real, imag);
    cp_to_wave(clean, body, CP_BREATH_HZ, length, work, waves->clean);
    for (int i = 0; i < length; i++) waves->clean[i] = waves->clean[i] > 0.9f;

    for (int n = 0; n < 2; n++) cp_to_wave(n ? imag : real, body, CP_BREATH_HZ, length, work, parts[n]);
    along_axis(parts[0], parts[1], waves->clean, length, waves->waves[CP_BY_AXIS]);
    cp_circle circle = cp_iq_fit_weighted(real, imag, clean, count, work);
    cp_iq_phase_steps(real, imag, count, &circle, body->rate_hz, work, steps, NULL);
    integrate(steps, clean, count, circle.radius);
    cp_to_wave(steps, body, CP_BREATH_HZ, length, work, waves->waves[CP_BY_ANGLE]);
    waves->misfit = circle.misfit, waves->mm_per_unit = mm_per_rad / (circle.radius + CP_TINY);
    doppler_steps(&chest, clean, work, steps);
    integrate(steps, clean, count, 1);
    cp_to_wave(steps, body, CP_BREATH_HZ, length, work, waves->waves[CP_BY_DOPPLER]);
}

float cp_likeness_to_neighbours(const cp_breath_waves *waves, const float *wave, int first) {
    if (!waves->neighbour_count) return 0;
    first = cp_imax(first, 2);
    int count = cp_imax(waves->length - first, 0);
    float steps[CP_BREATH_LENGTH] = {0}, most = 0;
    for (int i = 0; i < count; i++) steps[i] = wave[first + i] - wave[first + i - 2];
    float power = cp_dot(steps, steps, count);
    for (int n = 0; n < waves->neighbour_count; n++) {
        const float *other = waves->neighbours[n] + first;
        float sizes = sqrtf(power) * sqrtf(cp_dot(other, other, count)) + CP_TINY;
        most = cp_max(most, fabsf(cp_dot(steps, other, count)) / sizes);
    }
    return most;
}
