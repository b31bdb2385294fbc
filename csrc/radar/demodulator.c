#include "radar/iq.h"

struct cp_demodulator {
    int capacity;
    float *rows, *work, *real, *imag;
};

cp_demodulator *cp_demodulator_create(int capacity) {
    if (!cp_fits(capacity, 4 * CP_MAX_BODY_BINS + 2)) return NULL;
    cp_demodulator *demodulator = calloc(1, sizeof *demodulator);
    float *memory = cp_floats((4 * CP_MAX_BODY_BINS + 2) * capacity);
    if (!demodulator || !memory) {
        free(demodulator);
        free(memory);
        return NULL;
    }
    int set = 2 * CP_MAX_BODY_BINS * capacity;
    *demodulator = (cp_demodulator){capacity, memory, memory + set, memory + 2 * set, memory + 2 * set + capacity};
    return demodulator;
}

void cp_demodulator_destroy(cp_demodulator *demodulator) {
    if (demodulator) free(demodulator->rows);
    free(demodulator);
}

CP_HOT static void project_on_main_axis(const float *real, const float *imag, int count, int lag, float *axis) {
    float along = 0, across = 0;
#pragma omp simd reduction(+ : along, across)
    for (int i = lag; i < count; i++) {
        float x = real[i] - real[i - lag], y = imag[i] - imag[i - lag];
        along += x * x - y * y;
        across += 2 * x * y;
    }
    float direction = 0.5f * atan2f(across, along);
    cp_zero(axis, count);
    cp_add_scaled(axis, real, cosf(direction), count);
    cp_add_scaled(axis, imag, sinf(direction), count);
}

int cp_demodulator_run(cp_demodulator *demodulator, const float *frames, int count, int bins, int lag, float *angle,
                       float *axis, float *misfit) {
    if (!demodulator || !frames || !angle || !axis || !misfit || count > demodulator->capacity || bins < 1 ||
        bins > CP_MAX_BODY_BINS || lag < 1 || lag >= count)
        return CP_BAD_ARGUMENT;
    cp_iq_split(frames, count, bins, demodulator->rows);
    if (!isfinite(cp_dot(demodulator->rows, demodulator->rows, 2 * bins * count))) return CP_NOT_FINITE;
    cp_iq_combine(demodulator->rows, count, bins, lag, demodulator->work, demodulator->real, demodulator->imag);
    project_on_main_axis(demodulator->real, demodulator->imag, count, lag, axis);
    cp_circle circle = cp_iq_fit_circle(demodulator->real, demodulator->imag, count);
    cp_iq_angle_steps(demodulator->real, demodulator->imag, count, &circle, angle);
    for (int i = 1; i < count; i++) angle[i] += angle[i - 1];
    *misfit = circle.misfit;
    return CP_OK;
}

void cp_demodulator_path(const cp_demodulator *demodulator, int count, float *path) {
    cp_circle circle = cp_iq_fit_circle(demodulator->real, demodulator->imag, count);
    float gain = circle.radius > 0 ? 1 / circle.radius : 0;
    for (int i = 0; i < count; i++) {
        path[2 * i] = gain * (demodulator->real[i] - circle.real);
        path[2 * i + 1] = gain * (demodulator->imag[i] - circle.imag);
    }
}
