/* Shared by the library's files; not installed. */
#ifndef CP_INTERNAL_H
#define CP_INTERNAL_H

#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "cabinpulse.h"
#include "python_api.h"

/* CP_HOT compiles a function twice on x86-64, and the loader picks the AVX2 copy where it can run.
 * On aarch64 NEON is always there, so one copy serves. */
#if defined(CP_ONE_COPY)
#define CP_HOT
#elif defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12
#define CP_HOT __attribute__((target_clones("arch=x86-64-v3", "default")))
#elif defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define CP_HOT __attribute__((target_clones("avx2", "default")))
#else
#define CP_HOT
#endif
#define CP_INLINE static inline __attribute__((always_inline))

/* Eight floats that the compiler maps onto AVX2, or onto two SSE or NEON registers. */
typedef float cp_lanes __attribute__((vector_size(32), aligned(4), may_alias));
typedef float cp_half_lanes __attribute__((vector_size(16), aligned(4), may_alias));
#define CP_LANES_AT(pointer) (*(const cp_lanes *)(pointer))
#define CP_LANES_SUM(v) cp_half_sum((cp_half_lanes){v[0], v[1], v[2], v[3]} + (cp_half_lanes){v[4], v[5], v[6], v[7]})

CP_INLINE float cp_half_sum(cp_half_lanes v) {
    v += (cp_half_lanes){v[2], v[3], v[2], v[3]};
    return v[0] + v[1];
}

#define CP_PI 3.14159265358979323846
#define CP_PI_F 3.14159265f
#define CP_TINY 1e-30f
/* No array may be longer, so that indices fit an int. */
#define CP_MAX_ELEMENTS (1 << 28)

CP_INLINE int cp_imin(int a, int b) { return a < b ? a : b; }
CP_INLINE int cp_imax(int a, int b) { return a > b ? a : b; }
CP_INLINE int cp_iclamp(int value, int low, int high) { return cp_imin(cp_imax(value, low), high); }
/* Unlike fminf and fmaxf, these become one vector instruction. */
CP_INLINE float cp_min(float a, float b) { return a < b ? a : b; }
CP_INLINE float cp_max(float a, float b) { return a > b ? a : b; }
CP_INLINE float cp_clamp(float value, float low, float high) { return cp_min(cp_max(value, low), high); }
/* Of a power, to within 0.03 dB, from the bits of the float. Unlike logf, this vectorises. */
CP_INLINE float cp_decibels(float power) {
    int32_t bits;
    power += CP_TINY;
    memcpy(&bits, &power, sizeof bits);
    float fraction = (float)(bits & 0x7FFFFF) / (1 << 23);
    return 3.0103f * ((float)((bits >> 23) - 127) + fraction + 0.3466f * fraction * (1 - fraction));
}
CP_INLINE int cp_round(float value) { return (int)lrintf(value); }

CP_INLINE bool cp_fits(int rows, int columns) {
    return rows > 0 && columns > 0 && (int64_t)rows * columns <= CP_MAX_ELEMENTS;
}

/* Zeros, from the start of a cache line: a vector that straddles two lines costs two loads. */
CP_INLINE float *cp_floats(int count) {
    size_t bytes = ((size_t)count * sizeof(float) + 63) / 64 * 64;
    float *values = count >= 0 ? aligned_alloc(64, bytes) : NULL;
    return values ? memset(values, 0, bytes) : NULL;
}
CP_INLINE void cp_zero(float *values, int count) { memset(values, 0, (size_t)count * sizeof(float)); }
CP_INLINE void cp_copy(float *to, const float *from, int count) { memmove(to, from, (size_t)count * sizeof(float)); }

/* The weights of samples -1, 0, 1 and 2 for a cubic (Catmull-Rom) estimate at `share` between 0 and 1. */
CP_INLINE void cp_cubic_weights(float share, float weights[4]) {
    float rest = 1 - share;
    weights[0] = -0.5f * share * rest * rest;
    weights[1] = 1 + share * share * (1.5f * share - 2.5f);
    weights[2] = 1 + rest * rest * (1.5f * rest - 2.5f);
    weights[3] = -0.5f * share * share * rest;
}

/* Where a parabola through three neighbouring values peaks, relative to the middle one. */
CP_INLINE float cp_parabola_peak(float before, float middle, float after) {
    float curvature = before - 2 * middle + after;
    return curvature < 0 ? cp_min(cp_max(0.5f * (before - after) / curvature, -0.5f), 0.5f) : 0;
}

/* vector.c */
/* Fills `count` rows with a straight line between the rows on either side. */
void cp_bridge(float *rows, int count, int width, const float *before, const float *after);
float cp_dot(const float *a, const float *b, int count);
float cp_sum(const float *values, int count);
void cp_add_scaled(float *to, const float *from, float gain, int count);
void cp_scale(float *values, float gain, int count);
void cp_remove_mean(float *values, int count);
/* To a mean of 0 and a mean square of 1. */
void cp_standardise(float *values, int count);
void cp_multiply(float *to, const float *a, const float *b, int count);
/* to += a * b */
void cp_add_product(float *to, const float *a, const float *b, int count);
/* exp(j step i) for i below count. */
void cp_unit_roots(double step, int count, float *real, float *imag);
/* Reorders `values`. */
float cp_quantile(float *values, int count, float share);

#endif
