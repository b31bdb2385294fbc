#include "iq.h"

struct cp_chest {
    int capacity;
    float *rows, *work, *real, *imag;
};

cp_chest *cp_chest_create(int capacity) {
    if (!cp_fits(capacity, 4 * CP_MAX_BODY_BINS + 2)) return NULL;
    cp_chest *chest = calloc(1, sizeof *chest);
    float *memory = cp_floats((4 * CP_MAX_BODY_BINS + 2) * capacity);
    if (!chest || !memory) {
        free(chest);
        free(memory);
        return NULL;
    }
    int set = 2 * CP_MAX_BODY_BINS * capacity;
    *chest = (cp_chest){capacity, memory, memory + set, memory + 2 * set, memory + 2 * set + capacity};
    return chest;
}

void cp_chest_destroy(cp_chest *chest) {
    if (chest) free(chest->rows);
    free(chest);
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

int cp_chest_run(cp_chest *chest, const float *frames, int count, int bins, int lag, float *angle, float *axis,
                 float *misfit) {
    if (!chest || !frames || !angle || !axis || !misfit || count > chest->capacity || bins < 1 ||
        bins > CP_MAX_BODY_BINS || lag < 1 || lag >= count)
        return CP_BAD_ARGUMENT;
    cp_iq_split(frames, count, bins, chest->rows);
    if (!isfinite(cp_dot(chest->rows, chest->rows, 2 * bins * count))) return CP_NOT_FINITE;
    cp_iq_combine(chest->rows, count, bins, lag, chest->work, chest->real, chest->imag);
    project_on_main_axis(chest->real, chest->imag, count, lag, axis);
    cp_circle circle = cp_iq_fit_circle(chest->real, chest->imag, count);
    cp_iq_angle_steps(chest->real, chest->imag, count, &circle, angle);
    for (int i = 1; i < count; i++) angle[i] += angle[i - 1];
    *misfit = circle.misfit;
    return CP_OK;
}
