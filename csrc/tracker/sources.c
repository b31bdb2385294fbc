/* An echo moves as its source does, lies no nearer, and is weaker. The strongest motions are found one after another
 * by Gram-Schmidt, and each is taken out of the lanes that could be its echoes. What is left is a lane's own. */
#include "tracker/motion_map.h"

/* A body reaches this far behind its strongest point, and a neighbour's may lie this much before it. */
#define BODY_M 0.17f
/* Half of a source is taken out of a lane that is this many times weaker. */
#define ECHO_RATIO 2.0f

void cp_sources_init(cp_sources *sources, cp_arena *arena, const cp_grid *grid) {
    sources->gains = cp_arena_floats(arena, 2 * CP_SOURCES * grid->lanes);
    float **rows[] = {&sources->whole, &sources->own, &sources->first, &sources->left};
    for (int n = 0; n < 4; n++) *rows[n] = cp_arena_floats(arena, grid->lanes);
}

bool cp_is_behind(const cp_grid *grid, int cell, int source_cell) {
    float behind_m = (float)(cell % grid->stride - source_cell % grid->stride) * grid->cell_m;
    return behind_m > (cell / grid->stride == source_cell / grid->stride ? BODY_M : -BODY_M);
}

/* The part of a lane that the earlier sources do not hold, with a weighted length of 1. */
static void take_wave(cp_sources *sources, int source, const float *steps, int lanes, int count) {
    int lane = sources->lanes[source];
    float (*wave)[2] = sources->waves[source], gain = 1 / sqrtf(sources->powers[source] + CP_TINY);
    for (int i = 0; i < count; i++)
        wave[i][0] = steps[2 * i * lanes + lane], wave[i][1] = steps[(2 * i + 1) * lanes + lane];
    for (int k = 0; k < source; k++) {
        float x = sources->gains[2 * k * lanes + lane], y = sources->gains[(2 * k + 1) * lanes + lane];
        for (int i = 0; i < count; i++) {
            wave[i][0] -= x * sources->waves[k][i][0] - y * sources->waves[k][i][1];
            wave[i][1] -= x * sources->waves[k][i][1] + y * sources->waves[k][i][0];
        }
    }
    cp_scale(wave[0], gain, 2 * count);
}

CP_HOT static void project(float (*wave)[2], const float *steps, const float *weights, int lanes, int count,
                           float *gains) {
    float weighted[CP_SLOW_STEPS][2];
    for (int i = 0; i < count; i++) weighted[i][0] = weights[i] * wave[i][0], weighted[i][1] = weights[i] * wave[i][1];
    for (int lane = 0; lane < lanes; lane += 8) {
        cp_lanes parts[4] = {{0}};
        for (int i = 0; i < count; i++) {
            cp_lanes x = CP_LANES_AT(steps + 2 * i * lanes + lane), y = CP_LANES_AT(steps + (2 * i + 1) * lanes + lane);
            parts[0] += weighted[i][0] * x, parts[1] += weighted[i][1] * y;
            parts[2] += weighted[i][0] * y, parts[3] += weighted[i][1] * x;
        }
        *(cp_lanes *)(gains + lane) = parts[0] + parts[1], *(cp_lanes *)(gains + lanes + lane) = parts[2] - parts[3];
    }
}

CP_HOT static void subtract(const cp_sources *sources, const float *steps, int lanes, int count, float *out) {
    for (int lane = 0; lane < lanes; lane += 8) {
        for (int i = 0; i < count; i++) {
            cp_lanes parts[4] = {
                CP_LANES_AT(steps + 2 * i * lanes + lane), {0}, CP_LANES_AT(steps + (2 * i + 1) * lanes + lane)};
            for (int k = 0; k < CP_SOURCES; k++) {
                const float *gains = sources->gains + 2 * k * lanes + lane, *wave = sources->waves[k][i];
                parts[0] -= wave[0] * CP_LANES_AT(gains), parts[1] += wave[1] * CP_LANES_AT(gains + lanes);
                parts[2] -= wave[1] * CP_LANES_AT(gains), parts[3] -= wave[0] * CP_LANES_AT(gains + lanes);
            }
            *(cp_lanes *)(out + 2 * i * lanes + lane) = parts[0] + parts[1];
            *(cp_lanes *)(out + (2 * i + 1) * lanes + lane) = parts[2] + parts[3];
        }
    }
}

CP_HOT void cp_cancel_sources(cp_sources *sources, const cp_grid *grid, const float *steps, const float *weights,
                              int count, float *own_steps) {
    int lanes = grid->lanes;
    cp_zero(sources->whole, lanes);
    for (int i = 0; i < 2 * count; i++) {
#pragma omp simd
        for (int n = 0; n < lanes; n++)
            sources->whole[n] += weights[i / 2] * steps[i * lanes + n] * steps[i * lanes + n];
    }
    cp_copy(sources->left, sources->whole, lanes), cp_copy(sources->own, sources->whole, lanes);
    for (int k = 0; k < CP_SOURCES; k++) {
        int best = 0;
        float *gains = sources->gains + 2 * k * lanes;
        for (int n = 1; n < lanes; n++) best = sources->left[n] > sources->left[best] ? n : best;
        /* Under this, what is left is rounding; and a short window has room for few sources. */
        bool is_new = sources->left[best] > 1e-5f * sources->whole[best] && 8 * k < count;
        sources->lanes[k] = best, sources->powers[k] = is_new ? sources->left[best] : INFINITY;
        take_wave(sources, k, steps, lanes, count);
        project(sources->waves[k], steps, weights, lanes, count, gains);
        for (int n = 0; n < lanes; n++) sources->left[n] -= gains[n] * gains[n] + gains[lanes + n] * gains[lanes + n];
    }
    for (int k = 0; k < CP_SOURCES; k++) {
        float *gains = sources->gains + 2 * k * lanes, power = isinf(sources->powers[k]) ? 0 : sources->powers[k];
        int source_cell = cp_cell_of_lane(grid, sources->lanes[k]);
        for (int first = 0; first < lanes; first += grid->stride) {
            int nearest = 0, cell = cp_cell_of_lane(grid, first);
            while (nearest < grid->stride && !cp_is_behind(grid, cell + nearest, source_cell)) nearest++;
            for (int n = first; n < first + grid->stride; n++) {
                float explained = gains[n] * gains[n] + gains[lanes + n] * gains[lanes + n];
                float ratio = ECHO_RATIO * sources->own[n] / (power + CP_TINY);
                float share = n - first >= nearest ? 1 / (1 + cp_min(ratio, 1e6f) * cp_min(ratio, 1e6f)) : 0;
                if (!k) sources->first[n] = explained;
                sources->own[n] = cp_max(sources->own[n] - share * (2 - share) * explained, 0);
                gains[n] *= share, gains[lanes + n] *= share;
            }
        }
    }
    subtract(sources, steps, lanes, count, own_steps);
}
