#include "radar/iq.h"

#include "dsp/linalg.h"

/* The weight of the local mean, against 1 for a step at the circle's usual radius. */
#define PRIOR_WEIGHT 1.5f

void cp_iq_split(const float *frames, int count, int bins, float *rows) {
    for (int row = 0; row < 2 * bins; row++) {
        /* Taking the first frame away before the mean keeps the digits of a small motion on a large echo. */
        for (int i = 0; i < count; i++) rows[row * count + i] = frames[i * 2 * bins + row] - frames[row];
        cp_remove_mean(rows + row * count, count);
    }
}

void cp_iq_combine(const float *rows, int count, int bins, int lag, float *work, float *real, float *imag) {
    int order = 2 * bins, strongest = 0;
    const float *list[CP_MAX_ORDER];
    float gram[CP_MAX_ORDER * CP_MAX_ORDER], weights[CP_MAX_ORDER] = {0}, next[CP_MAX_ORDER] = {0};
    cp_copy(work, rows + lag, order * count - lag);
    cp_add_scaled(work, rows, -1, order * count - lag);
    cp_list_rows(work, order, count, list);
    cp_gram(list, order, count - lag, gram);

    /* The complex covariance, as a real matrix that acts on (real, imag) pairs. */
    for (int a = 0; a < order; a += 2) {
        for (int b = 0; b < order; b += 2) {
            float *top = gram + a * order + b, *bottom = top + order;
            float same = top[0] + bottom[1], crossed = bottom[0] - top[1];
            top[0] = bottom[1] = same;
            top[1] = -crossed;
            bottom[0] = crossed;
        }
        if (gram[a * order + a] > gram[strongest * order + strongest]) strongest = a;
    }
    cp_scale(gram, 1 / (gram[strongest * order + strongest] + CP_TINY), order * order);
    weights[strongest] = 1;
    for (int iteration = 0; iteration < 6; iteration++) {
        for (int a = 0; a < order; a++) next[a] = cp_dot(gram + a * order, weights, order);
        float gain = 1 / sqrtf(cp_dot(next, next, order) + CP_TINY);
        for (int a = 0; a < order; a++) weights[a] = gain * next[a];
    }
    for (int a = 0; a < order; a += 2) next[a] = -weights[a + 1], next[a + 1] = weights[a];
    cp_list_rows(rows, order, count, list);
    cp_zero(real, count);
    cp_zero(imag, count);
    cp_add_mix(real, list, weights, order, count);
    cp_add_mix(imag, list, next, order, count);
}

CP_HOT cp_circle cp_iq_fit_circle(const float *real, const float *imag, int count) {
    float spread = sqrtf((cp_dot(real, real, count) + cp_dot(imag, imag, count)) / (float)count);
    if (!(spread > 1e-15f)) return (cp_circle){.misfit = 1};
    float zz = 0, zx = 0, zy = 0, xx = 0, xy = 0, yy = 0, gain = 1 / spread;
#pragma omp simd reduction(+ : zz, zx, zy, xx, xy, yy)
    for (int i = 0; i < count; i++) {
        float x = gain * real[i], y = gain * imag[i], z = 0.5f * (x * x + y * y - 1);
        zz += z * z, zx += z * x, zy += z * y, xx += x * x, xy += x * y, yy += y * y;
    }
    float moments[9] = {zz, zx, zy, zx, xx, xy, zy, xy, yy}, values[3], vectors[9];
    cp_eigen(moments, 3, values, vectors);
    /* A straight line is a circle too; keep its centre within reach of float32. */
    float bend = copysignf(cp_max(fabsf(vectors[6]), 1e-3f), vectors[6]);
    return (cp_circle){
        .real = -spread * vectors[7] / bend,
        .imag = -spread * vectors[8] / bend,
        .radius = spread / fabsf(bend),
        .misfit = sqrtf(cp_max(values[2], 0) / cp_max(values[1], CP_TINY)),
    };
}

cp_circle cp_iq_fit_weighted(const float *real, const float *imag, const float *weights, int count, float *work) {
    int kept = 0;
    for (int i = 0; i < count; i++) {
        work[kept] = real[i], work[count + kept] = imag[i];
        kept += weights[i] > 0.5f;
    }
    if (kept < 3) return (cp_circle){.misfit = 1};
    float mean_real = cp_sum(work, kept) / (float)kept, mean_imag = cp_sum(work + count, kept) / (float)kept;
    cp_remove_mean(work, kept);
    cp_remove_mean(work + count, kept);
    cp_circle circle = cp_iq_fit_circle(work, work + count, kept);
    circle.real += mean_real, circle.imag += mean_imag;
    return circle;
}

/* A least-squares polynomial that is good to 2e-5 rad; unlike atan2f, it vectorises. */
CP_INLINE float angle_of(float x, float y) {
    float ratio = cp_min(fabsf(x), fabsf(y)) / (cp_max(fabsf(x), fabsf(y)) + CP_TINY), square = ratio * ratio;
    float tail = 0.1794388f + square * (-0.0841960f + square * 0.0204183f);
    float angle = ratio * (0.9998513f + square * (-0.3301046f + square * tail));
    angle = fabsf(y) > fabsf(x) ? CP_PI_F / 2 - angle : angle;
    return copysignf(x < 0 ? CP_PI_F - angle : angle, y);
}

CP_HOT void cp_iq_angles(const float *real, const float *imag, int count, float *angles) {
#pragma omp simd
    for (int i = 0; i < count; i++) angles[i] = angle_of(real[i], imag[i]);
}

CP_HOT void cp_iq_angle_steps(const float *real, const float *imag, int count, const cp_circle *circle, float *steps) {
    float centre_x = circle->real, centre_y = circle->imag;
    steps[0] = 0;
#pragma omp simd
    for (int i = 1; i < count; i++) {
        float x = real[i - 1] - centre_x, y = imag[i - 1] - centre_y;
        float dx = real[i] - real[i - 1], dy = imag[i] - imag[i - 1];
        steps[i] = angle_of(x * (x + dx) + y * (y + dy), x * dy - y * dx);
    }
}

CP_HOT void cp_iq_phase_steps(const float *real, const float *imag, int count, const cp_circle *fitted, float rate_hz,
                              float *work, float *steps, float *level_steps) {
    cp_circle circle = *fitted;
    float *power = work, *weight = work + count, *weighted = work + 2 * count, *mean = work + 3 * count;
    cp_iq_angle_steps(real, imag, count, &circle, steps);
#pragma omp simd
    for (int i = 0; i < count; i++) {
        float x = real[i] - circle.real, y = imag[i] - circle.imag;
        power[i] = x * x + y * y;
    }
    cp_scale(power, (float)count / (cp_sum(power, count) + CP_TINY), count);
    weight[0] = weighted[0] = 0;
#pragma omp simd
    for (int i = 1; i < count; i++) {
        weight[i] = sqrtf(power[i] * power[i - 1]);
        weighted[i] = weight[i] * steps[i];
    }
    float sigma = cp_min(0.15f * rate_hz, 85);
    cp_smooth(weighted, count, sigma, mean);
    cp_smooth(weight, count, sigma, steps);
#pragma omp simd
    for (int i = 0; i < count; i++)
        steps[i] = (weighted[i] + PRIOR_WEIGHT * mean[i] / (steps[i] + 1e-6f)) / (weight[i] + PRIOR_WEIGHT);
    if (!level_steps) return;
    level_steps[0] = 0;
#pragma omp simd
    for (int i = 1; i < count; i++) level_steps[i] = (power[i] - power[i - 1]) / (power[i] + power[i - 1] + 0.3f);
}
