#include "internal.h"

#define MAX_RADIUS 255

CP_HOT int cp_smooth(const float *in, int count, float sigma, float *out) {
    if (!in || !out || in == out || !cp_fits(1, count) || !(sigma > 0 && 3 * sigma <= MAX_RADIUS))
        return CP_BAD_ARGUMENT;
    int radius = cp_imin((int)(3 * sigma + 0.5f), count - 1);
    float one_side[MAX_RADIUS + 1]; /* the sum of the weights from 1 to i samples away */
    one_side[0] = 0;
    cp_copy(out, in, count);
    for (int lag = 1; lag <= radius; lag++) {
        float weight = expf(-0.5f * (float)(lag * lag) / (sigma * sigma));
        one_side[lag] = one_side[lag - 1] + weight;
#pragma omp simd
        for (int i = lag; i < count - lag; i++) out[i] += weight * (in[i - lag] + in[i + lag]);
        int edge = cp_imin(lag, count - lag);
#pragma omp simd
        for (int i = 0; i < edge; i++) out[i] += weight * in[i + lag];
#pragma omp simd
        for (int i = count - edge; i < count; i++) out[i] += weight * in[i - lag];
    }
    int head = radius, tail = cp_imax(count - radius, head);
    for (int i = 0; i < head; i++) out[i] /= 1 + one_side[i] + one_side[cp_imin(count - 1 - i, radius)];
    cp_scale(out + head, 1 / (1 + 2 * one_side[radius]), tail - head);
    for (int i = tail; i < count; i++) out[i] /= 1 + one_side[radius] + one_side[count - 1 - i];
    return CP_OK;
}
