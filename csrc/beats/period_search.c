/* The heart's period through time: correlate the signal with itself over a few seconds, at every lag that a heart
 * can have, and follow the ridge. This uses all harmonics at once and keeps up with a changing rate. */
#include "beats/period_search.h"

#define MAX_LAG (MARGIN - 4)
#define MAX_STEP 4
#define SHORT_HOP 16
#define LONG_HOP 24
#define CLEAR_CELLS 7
/* The cost of a step of one cell from hop to hop, in units of correlation. */
#define STIFFNESS 0.09f
#define RECENT_HOPS 14
#define SHORTEST_PERIOD_S 0.28f
/* What is left of breathing gathers in the slowest cells. */
#define SLOW_CELLS 25
#define LOW_RATE_PENALTY 0.03f

static float period_of(float cell, float rate_hz) { return 60 * rate_hz / (SLOWEST_BPM * powf(CELL_RATIO, cell)); }

float cp_ridge_period(const ridge *path, float sample, float rate_hz) {
    float hop = cp_min(cp_max(sample / (float)path->hop_length - 0.5f, 0), (float)(path->hops - 1));
    int first = cp_imin((int)hop, path->hops - 2);
    return period_of(path->cell[first] + (hop - (float)first) * (path->cell[first + 1] - path->cell[first]), rate_hz);
}

static void symmetrise(float *matrix, int order, float gain) {
    for (int a = 0; a < order; a++)
        for (int b = 0; b <= a; b++)
            matrix[a * order + b] = matrix[b * order + a] =
                0.5f * gain * (matrix[a * order + b] + matrix[b * order + a]);
}

/* The mean square of the covariance over all heart periods: large in the directions that repeat at any of them. */
static void repetition_at_any_period(const rows *channels, float *matrix) {
    int order = channels->count, lags = 0, step = cp_round(0.075f * channels->rate_hz);
    const float *now[MAX_CHANNELS], *earlier[MAX_CHANNELS];
    float covariance[MAX_CHANNELS * MAX_CHANNELS];
    cp_list_rows(channels->first, order, channels->stride, now);
    cp_zero(matrix, order * order);
    for (int lag = cp_round(0.33f * channels->rate_hz); lag <= (int)(1.5f * channels->rate_hz); lag += step, lags++) {
        cp_list_rows(channels->first - lag, order, channels->stride, earlier);
        cp_zero(covariance, order * order);
        cp_add_cross_products(now, order, earlier, order, channels->length, covariance);
        symmetrise(covariance, order, 1 / (float)channels->length);
        for (int a = 0; a < order; a++)
            for (int k = 0; k < order; k++)
                for (int b = 0; b < order; b++)
                    matrix[a * order + b] += covariance[a * order + k] * covariance[k * order + b];
    }
    cp_scale(matrix, 1 / (float)lags, order * order);
}

static void repetition_along(const rows *channels, const ridge *path, float *matrix) {
    int order = channels->count, hop_length = path->hop_length;
    const float *later[MAX_CHANNELS], *earlier[MAX_CHANNELS];
    cp_zero(matrix, order * order);
    for (int hop = 0; hop < path->hops; hop++) {
        int lag = cp_round(period_of(path->cell[hop], channels->rate_hz));
        const float *start = channels->first + hop * hop_length - lag / 2;
        cp_list_rows(start + lag, order, channels->stride, later);
        cp_list_rows(start, order, channels->stride, earlier);
        cp_add_cross_products(later, order, earlier, order, hop_length, matrix);
    }
    symmetrise(matrix, order, 1 / (float)channels->length);
}

void cp_periodic_directions(const rows *channels, const ridge *path, rows *directions) {
    int order = channels->count, length = channels->length;
    const float *list[MAX_CHANNELS];
    float matrix[MAX_CHANNELS * MAX_CHANNELS], values[MAX_CHANNELS], vectors[MAX_CHANNELS * MAX_CHANNELS];
    if (path)
        repetition_along(channels, path, matrix);
    else
        repetition_at_any_period(channels, matrix);
    cp_eigen(matrix, order, values, vectors);

    /* A direction's weight in power is how much it repeats, beyond what the weakest one does by chance. */
    float chance = path ? 0 : order > 3 ? 0.8f * values[order - 1] : 0, total = CP_TINY;
    directions->count = cp_imin(order, MAX_DIRECTIONS);
    for (int n = 0; n < directions->count; n++) {
        values[n] = powf(cp_max(values[n] - chance, 1e-9f), path ? 0.7f : 0.6f);
        total += values[n];
    }
    cp_list_rows(channels->first, order, channels->stride, list);
    for (int n = 0; n < directions->count; n++) {
        cp_scale(vectors + n * order, sqrtf(values[n] / total), order);
        cp_zero(row(directions, n), length + MARGIN);
        cp_add_mix(row(directions, n), list, vectors + n * order, order, length);
    }
}

/* sums[hop] = the products of samples `lag` apart that are centred in each hop, over all directions. */
CP_INLINE void sum_products(const rows *directions, int lag, int hops, int hop_length, float *sums) {
    /* The rows of unused directions are zero, which lets the loops unroll. */
    const float *earlier = directions->first - lag / 2;
    int stride = directions->stride;
    for (int hop = 0; hop < hops; hop++, earlier += hop_length) {
        cp_lanes sum = {0};
        for (int n = 0; n < MAX_DIRECTIONS; n++)
            for (int i = 0; i < hop_length; i += 8)
                sum += CP_LANES_AT(earlier + n * stride + i) * CP_LANES_AT(earlier + n * stride + i + lag);
        sums[hop] = CP_LANES_SUM(sum);
    }
}

/* correlation[lag][hop], smoothed over three hops. */
CP_HOT static void correlate(const rows *directions, int lags, int hops, int hop_length, float *correlation) {
    float sums[MAX_HOPS + 2] = {0}, gain = 1 / (3 * (float)hop_length);
    int first_needed = (int)(SHORTEST_PERIOD_S * directions->rate_hz) - 1;
    for (int n = directions->count; n < MAX_DIRECTIONS; n++) cp_zero(row(directions, n), directions->length + MARGIN);
    for (int lag = 0; lag < lags; lag++) {
        if (lag == 0 || lag >= first_needed) {
            if (hop_length == SHORT_HOP)
                sum_products(directions, lag, hops, SHORT_HOP, sums + 1);
            else
                sum_products(directions, lag, hops, LONG_HOP, sums + 1);
        }
#pragma omp simd
        for (int hop = 0; hop < hops; hop++)
            correlation[lag * MAX_HOPS + hop] = gain * (sums[hop] + sums[hop + 1] + sums[hop + 2]);
    }
}

CP_INLINE void at_lag(const float *correlation, float lag, int hops, float *out) {
    float w[4];
    cp_cubic_weights(lag - floorf(lag), w);
    const float *c = correlation + ((int)lag - 1) * MAX_HOPS;
#pragma omp simd
    for (int hop = 0; hop < hops; hop++)
        out[hop] =
            w[0] * c[hop] + w[1] * c[MAX_HOPS + hop] + w[2] * c[2 * MAX_HOPS + hop] + w[3] * c[3 * MAX_HOPS + hop];
}

CP_HOT void cp_rhythm_map(const rows *directions, float *scratch, rhythm_map *map) {
    float period = period_of(0, directions->rate_hz), *correlation = scratch;
    int hop_length = directions->rate_hz < 48 ? SHORT_HOP : LONG_HOP,
        hops = (directions->length + hop_length / 2) / hop_length;
    map->hops = hops = cp_imin(hops, MAX_HOPS);
    map->hop_length = hop_length;
    correlate(directions, cp_imin((int)period + 3, MAX_LAG), hops, hop_length, correlation);
    float gain = (float)hops / (cp_sum(correlation, hops) + CP_TINY);
    float shortest = SHORTEST_PERIOD_S * directions->rate_hz;
    for (int cell = 0; cell < CELLS; cell++, period /= CELL_RATIO) {
        float whole[MAX_HOPS], half[MAX_HOPS], third[MAX_HOPS];
        at_lag(correlation, period, hops, whole);
        at_lag(correlation, period / 2, hops, half);
        at_lag(correlation, period / 3, hops, third);
        /* What repeats after a period repeats after two as well; a true period shows no repeat inside itself. */
        float use_half = period / 2 > shortest, use_third = period / 3 > shortest;
        float penalty = LOW_RATE_PENALTY * cp_max(0, 1 - (float)cell / SLOW_CELLS);
        for (int hop = 0; hop < hops; hop++) {
            float inside = cp_max(cp_max(use_half * half[hop], use_third * third[hop]), 0);
            map->score[hop][cell] = gain * (whole[hop] - 0.5f * inside) - penalty;
        }
    }
}

CP_HOT static void accumulate(rhythm_map *map, const ridge *taken) {
    float before[CELLS + 2 * MAX_STEP];
    for (int i = 0; i < CELLS + 2 * MAX_STEP; i++) before[i] = i < MAX_STEP || i >= MAX_STEP + CELLS ? -1e9f : 0;
    for (int hop = 0; hop < map->hops; hop++) {
        float *total = map->total[hop];
#pragma omp simd
        for (int cell = 0; cell < CELLS; cell++) {
            const float *level = before + MAX_STEP + cell;
            float best = *level;
            for (int step = 1; step <= MAX_STEP; step++)
                best = cp_max(best, cp_max(level[-step], level[step]) - STIFFNESS * (float)(step * step));
            total[cell] = best + map->score[hop][cell];
        }
        if (taken) {
            int centre = cp_round(taken->cell[hop]);
            for (int cell = cp_imax(centre - CLEAR_CELLS, 0); cell <= cp_imin(centre + CLEAR_CELLS, CELLS - 1); cell++)
                total[cell] -= 10;
        }
        cp_copy(before + MAX_STEP, total, CELLS);
    }
}

void cp_best_ridge(rhythm_map *map, const ridge *taken, ridge *path) {
    int hops = map->hops, cell = 0;
    accumulate(map, taken);
    for (int other = 1; other < CELLS; other++)
        if (map->total[hops - 1][other] > map->total[hops - 1][cell]) cell = other;
    *path = (ridge){.hops = hops, .hop_length = map->hop_length, .height = map->total[hops - 1][cell] / (float)hops};
    for (int hop = hops - 1; hop >= 0; hop--) {
        const float *score = map->score[hop];
        bool inside = cell > 0 && cell < CELLS - 1;
        path->cell[hop] = (float)cell + (inside ? cp_parabola_peak(score[cell - 1], score[cell], score[cell + 1]) : 0);
        if (hop >= hops - RECENT_HOPS) path->recent_height += score[cell] / RECENT_HOPS;
        float best = -INFINITY;
        for (int from = cell, other = cp_imax(from - MAX_STEP, 0); hop && other <= cp_imin(from + MAX_STEP, CELLS - 1);
             other++) {
            float total = map->total[hop - 1][other] - STIFFNESS * (float)((other - from) * (other - from));
            if (total > best) best = total, cell = other;
        }
    }
}
