#include "radar/view.h"

#include "dsp/linalg.h"

#define SLOT_S 0.5f
#define LAG_S 0.5f
#define MAX_SLOTS 128
#define USUAL_QUANTILE 0.55f
/* Breathing alone reaches about this many times the usual power of a slot. */
#define BURST_RATIO 6.0f
/* An echo is expected to have about this share of its source's power. */
#define ECHO_POWER 0.03f
/* Slow motion brings about one independent value in this time. */
#define INDEPENDENT_S 0.8f
#define MAX_ROWS CP_MAX_VIEW_ROWS

/* Rows are read one after another, since a history is far larger than the cache. */
CP_HOT void cp_view_take(const cp_radar *radar, const cp_history *stream, const cp_aim *aim, int count, cp_view *view) {
    enum { WIDTH = 2 * CP_AIM_BINS, AHEAD = 12 };
    int antennas = radar->antennas, start = cp_imin(2 * aim->bins[0], 2 * radar->bins - WIDTH), lanes[WIDTH];
    /* Bins that lie side by side are read as one vector; others are picked out. */
    bool is_packed = radar->bin_step == 1 && start >= 0;
    const float *rows = cp_history_last(stream, count);
    float cosines[CP_MAX_ANTENNAS][WIDTH], sines[CP_MAX_ANTENNAS][WIDTH], firsts[CP_MAX_ANTENNAS][WIDTH],
        picked[WIDTH] = {0};
    *view = (cp_view){aim->count, count, (float)stream->rate_hz, .rows = view->rows};
    for (int antenna = 0; antenna < antennas; antenna++) {
        cp_zero(cosines[antenna], WIDTH), cp_zero(sines[antenna], WIDTH), cp_zero(firsts[antenna], WIDTH);
        for (int n = 0; n < aim->count; n++) {
            int lane = lanes[n] = is_packed ? 2 * aim->bins[n] - start : 2 * n;
            const float *first = rows + 2 * (antenna * radar->bins + aim->bins[n]),
                        *weight = aim->weights[n] + 2 * antenna;
            for (int part = 0; part < 2; part++)
                cosines[antenna][lane + part] = weight[0], sines[antenna][lane + part] = weight[1],
                                        firsts[antenna][lane + part] = first[part];
        }
    }
    for (int i = 0; i < count; i++, rows += stream->width) {
        cp_lanes straight[WIDTH / 8] = {{0}}, crossed[WIDTH / 8] = {{0}};
        for (int antenna = 0; antenna < antennas; antenna++) {
            const float *in = rows + 2 * antenna * radar->bins;
            const float *later = in + (i + AHEAD < count ? AHEAD * stream->width : 0) + 2 * aim->bins[0];
            __builtin_prefetch(later), __builtin_prefetch(later + 2 * (aim->bins[aim->count - 1] - aim->bins[0]) + 1);
            for (int n = 0; n < aim->count && !is_packed; n++)
                memcpy(picked + 2 * n, in + 2 * aim->bins[n], 2 * sizeof(float));
            in = is_packed ? in + start : picked;
            for (int part = 0; part < WIDTH / 8; part++) {
                /* Taking the first frame away before the mean keeps the digits of a small motion on a large echo. */
                cp_lanes change = CP_LANES_AT(in + 8 * part) - CP_LANES_AT(firsts[antenna] + 8 * part);
                straight[part] += change * CP_LANES_AT(cosines[antenna] + 8 * part);
                crossed[part] += change * CP_LANES_AT(sines[antenna] + 8 * part);
            }
        }
        float sums[2][WIDTH];
        memcpy(sums[0], straight, sizeof straight), memcpy(sums[1], crossed, sizeof crossed);
        for (int n = 0; n < aim->count; n++) {
            view->rows[2 * n * count + i] = sums[0][lanes[n]] + sums[1][lanes[n] + 1];
            view->rows[(2 * n + 1) * count + i] = sums[0][lanes[n] + 1] - sums[1][lanes[n]];
        }
    }
    for (int n = 0; n < 2 * aim->count; n++) cp_remove_mean(view->rows + n * count, count);
}

void cp_to_wave(const float *row, const cp_view *view, float wave_hz, int length, float *work, float *wave) {
    float step = view->rate_hz / wave_hz;
    cp_smooth(row, view->count, 0.4f * step, work);
    cp_resample(work, view->count, 1, (double)((float)view->count - 1 - step * (float)(length - 1)), (double)step,
                length, wave);
}

static int lag_of(const cp_view *view) { return cp_iclamp(cp_round(LAG_S * view->rate_hz), 1, view->count - 1); }

CP_HOT void cp_burst_weights(const cp_view *view, float *work, float *weights) {
    int count = view->count, lag = cp_imax(lag_of(view) / 2, 1), length = cp_round(SLOT_S * view->rate_hz);
    int slots = cp_imin((count + length - 1) / length, MAX_SLOTS);
    float powers[MAX_SLOTS], sorted[MAX_SLOTS];
    cp_zero(work, count);
    for (const float *row = view->rows; row < view->rows + 2 * view->bins * count; row += count) {
#pragma omp simd
        for (int i = lag; i < count; i++) work[i] += (row[i] - row[i - lag]) * (row[i] - row[i - lag]);
    }
    /* Slots are counted from the newest row back. */
    for (int slot = 0; slot < slots; slot++) {
        int end = count - slot * length, first = cp_imax(end - length, 0);
        sorted[slot] = powers[slot] = cp_sum(work + first, end - first) / (float)(end - first);
    }
    float most = BURST_RATIO * cp_quantile(sorted, slots, USUAL_QUANTILE) + CP_TINY;
    for (int slot = 0; slot < slots; slot++) {
        /* A difference shows a burst up to `lag` rows late. */
        float power = cp_max(powers[slot], 0.25f * powers[cp_imax(slot - 1, 0)]);
        float weight = power > most ? powf(most / power, 0.75f) : 1;
        for (int i = cp_imax(count - (slot + 1) * length, 0); i < count - slot * length; i++) weights[i] = weight;
    }
}

/* Appends the weighted differences of a view's rows, in which drift and noise count for little. */
CP_HOT static float *add_differences(const cp_view *view, const float *weights, int lag, float *out) {
    int length = view->count - lag;
    for (int n = 0; n < 2 * view->bins; n++, out += length) {
        const float *row = view->rows + n * view->count;
#pragma omp simd
        for (int i = 0; i < length - 2; i++) {
            float change = row[i + lag] + row[i + lag + 1] + row[i + lag + 2] - row[i] - row[i + 1] - row[i + 2];
            out[i] = cp_min(weights[i], weights[i + lag + 2]) * change / 3;
        }
        out[length - 2] = out[length - 1] = 0;
    }
    return out;
}

/* The covariance of complex rows, as the real matrix that acts on pairs (real, imag). */
static void complex_gram(const float *rows, int order, int length, float *gram) {
    const float *list[MAX_ROWS];
    cp_list_rows(rows, order, length, list);
    cp_gram(list, order, length, gram);
    for (int a = 0; a < order; a += 2) {
        for (int b = 0; b < order; b += 2) {
            float *top = gram + a * order + b, *bottom = top + order;
            float same = top[0] + bottom[1], crossed = bottom[0] - top[1];
            top[0] = bottom[1] = same, top[1] = -crossed, bottom[0] = crossed;
        }
    }
}

static float trace(const float *gram, int order, int from, int to) {
    float sum = 0;
    for (int n = from; n < to; n += 2) sum += gram[n * order + n];
    return sum;
}

/* Adds to a complex row the mix of complex rows by `weights`, conjugated. */
static void add_complex_mix(float *real, float *imag, const float *const *rows, const float *weights, int order,
                            int count) {
    float turned[MAX_ROWS] = {0};
    for (int n = 0; n < order; n += 2) turned[n] = -weights[n + 1], turned[n + 1] = weights[n];
    cp_add_mix(real, rows, weights, order, count);
    cp_add_mix(imag, rows, turned, order, count);
}

/* Ridge regression. The ridge keeps the gains as small as an echo's, so a neighbour who breathes in step is not
 * cancelled. It grows with what is left unexplained, which a first pass takes to be everything. */
float cp_cancel_echoes(cp_view *view, const cp_view *sources, int source_count, const float *weights, float *work) {
    if (!source_count) return 1;
    int count = view->count, lag = lag_of(view), known = 0, own = 2 * view->bins;
    const float *list[MAX_ROWS];
    float *end = work, gram[MAX_ROWS * MAX_ROWS], factor[MAX_ROWS * MAX_ROWS], gains[CP_AIM_BINS][MAX_ROWS];
    for (int n = 0; n < source_count; n++) {
        end = add_differences(sources + n, weights, lag, end);
        cp_list_rows(sources[n].rows, 2 * sources[n].bins, count, list + known);
        known += 2 * sources[n].bins;
    }
    add_differences(view, weights, lag, end);
    int order = known + own;
    complex_gram(work, order, count - lag, gram);
    float total = trace(gram, order, known, order) + CP_TINY, left = total;
    float values = (float)count / view->rate_hz / INDEPENDENT_S;
    for (int pass = 0; pass < 2; pass++) {
        float ridge = left / values / ECHO_POWER;
        for (int n = 0; n < known; n++) {
            cp_copy(factor + n * known, gram + n * order, known);
            factor[n * known + n] += ridge;
        }
        cp_cholesky(factor, known, 1e-5f);
        left = total;
        for (int bin = 0; bin < view->bins; bin++) {
            const float *shared = gram + (known + 2 * bin) * order;
            cp_copy(gains[bin], shared, known);
            cp_cholesky_solve(factor, known, gains[bin]);
            left -= cp_dot(gains[bin], shared, known) + ridge * cp_dot(gains[bin], gains[bin], known);
        }
        left = cp_max(left, 1e-4f * total);
    }
    for (int bin = 0; bin < view->bins; bin++) {
        float *real = view->rows + 2 * bin * count;
        cp_scale(gains[bin], -1, known);
        add_complex_mix(real, real + count, list, gains[bin], known, count);
    }
    return left / total;
}

void cp_main_component(const cp_view *view, const float *weights, float *work, float *real, float *imag) {
    int order = 2 * view->bins, count = view->count, lag = lag_of(view), strongest = 0;
    const float *list[MAX_ROWS], *columns[MAX_ROWS];
    float gram[MAX_ROWS * MAX_ROWS], mix[MAX_ROWS] = {0}, next[MAX_ROWS];
    add_differences(view, weights, lag, work);
    complex_gram(work, order, count - lag, gram);
    cp_scale(gram, 1 / (trace(gram, order, 0, order) + CP_TINY), order * order);
    cp_list_rows(view->rows, order, count, list);
    cp_list_rows(gram, order, order, columns);
    for (int n = 0; n < order; n += 2)
        strongest = gram[n * order + n] > gram[strongest * order + strongest] ? n : strongest;
    mix[strongest] = 1;
    for (int iteration = 0; iteration < 5; iteration++) {
        cp_zero(next, order);
        cp_add_mix(next, columns, mix, order, order);
        float size = sqrtf(cp_dot(next, next, order) + CP_TINY);
        for (int n = 0; n < order; n++) mix[n] = next[n] / size;
    }
    cp_zero(real, count), cp_zero(imag, count);
    add_complex_mix(real, imag, list, mix, order, count);
}
