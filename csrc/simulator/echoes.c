/* The simulator's inner loop: the echoes of moving points, over every pairing of a way out with a way back. */
#include "internal.h"

#define MOST_TAPS 64

/* cos and sin of 2 pi turns, for turns from -0.5 to 0.5, to within 1e-6. Unlike cosf and sinf, this vectorises. */
CP_INLINE void phasor_of(float turns, float *cosine, float *sine) {
    float x = 0.5f * CP_PI_F * turns, square = x * x;
    float c = 1 + square * (-1 / 2.0f + square * (1 / 24.0f + square * (-1 / 720.0f + square / 40320.0f)));
    float s = x * (1 + square * (-1 / 6.0f + square * (1 / 120.0f + square * (-1 / 5040.0f + square / 362880.0f))));
    float c2 = c * c - s * s, s2 = 2 * c * s;
    *cosine = c2 * c2 - s2 * s2, *sine = 2 * c2 * s2;
}

/* Each leg's share of the range in bins, and its phasor. */
CP_INLINE void follow_legs(const cp_echo_paths *paths, const double *points_m, float *bins, float *real, float *imag) {
    for (int leg = 0; leg < paths->leg_count; leg++) {
        const double *point = points_m + 3 * paths->leg_points[leg], *way = paths->legs + 5 * leg;
        double x = point[0] - way[0], y = point[1] - way[1], z = point[2] - way[2];
        double length_m = way[3] + way[4] * sqrt(x * x + y * y + z * z), turns = length_m * paths->turns_per_m;
        bins[leg] = (float)(0.5 * (length_m - paths->range_start_m) * paths->bins_per_m);
        real[leg] = (float)((double)(int)(turns + 0.5) - turns);
    }
#pragma omp simd
    for (int leg = 0; leg < paths->leg_count; leg++) phasor_of(real[leg], real + leg, imag + leg);
}

CP_HOT void cp_add_echoes(const cp_echo_paths *paths, const double *points_m, const float *weights, int count,
                          float *work, float *frames) {
    int taps = cp_imin(paths->taps, MOST_TAPS), padded = paths->bins + 2 * taps, rows = 2 * paths->antennas;
    float *bins = work, *real = bins + paths->leg_count, *imag = real + paths->leg_count;
    float *sums = imag + paths->leg_count;
    for (int frame = 0; frame < count; frame++, points_m += 3 * paths->point_count, frames += rows * paths->bins) {
        follow_legs(paths, points_m, bins, real, imag);
        cp_zero(sums, rows * padded);
        for (int path = 0; path < paths->path_count; path++) {
            int out = paths->pairs[2 * path], back = paths->pairs[2 * path + 1];
            float at = bins[out] + bins[back] + (float)(taps / 2 + 1);
            if (!(at >= 1 && at < (float)(paths->bins + taps))) continue;
            int first = (int)at;
            float step = (at - (float)first) * CP_ECHO_STEPS, share = step - (float)(int)step;
            const float *before = paths->response + (int)step * taps, *gains = paths->gains + path * rows;
            float x = real[out] * real[back] - imag[out] * imag[back],
                  y = real[out] * imag[back] + imag[out] * real[back];
            for (int tap = 0; tap < taps; tap += 8) {
                cp_lanes shape = CP_LANES_AT(before + tap) * (1 - share) + CP_LANES_AT(before + taps + tap) * share;
                for (int row = 0; row < rows; row += 2) {
                    float *sum = sums + row * padded + first + tap;
                    *(cp_lanes *)sum += shape * (x * gains[row] - y * gains[row + 1]);
                    *(cp_lanes *)(sum + padded) += shape * (x * gains[row + 1] + y * gains[row]);
                }
            }
        }
        for (int row = 0; row < rows; row++)
            for (int bin = 0; bin < paths->bins; bin++)
                frames[(row / 2 * paths->bins + bin) * 2 + row % 2] += weights[frame] * sums[row * padded + taps + bin];
    }
}
