/* Single beats. A template of this person's pulse and the beats' times are learned from each other in turns:
 * match the template, choose the likeliest train of beats near the ridge's period, average them anew. */
#include "seat/template_fit.h"

/* Intervals scatter about the ridge's period, and change from one to the next, by about this share. */
#define USUAL_CHANGE 0.05f
#define STIFFNESS (0.5f / (USUAL_CHANGE * USUAL_CHANGE))
/* Samples of the band-passed noise are independent about this far apart. */
#define NOISE_MEMORY_S 0.06f
#define MAX_SPAN 96
/* No interval is shorter than this many samples, so that many can be worked on at once. */
#define BLOCK 8

typedef struct {
    int span, lead; /* samples in all, and before the beat's time */
    float values[MAX_DIRECTIONS][MAX_SPAN];
} shape;

typedef struct {
    const rows *signal;
    float *period; /* for each block */
    float *match, *total, *energy;
    float noise; /* the variance of the match with a template of unit energy */
} beat_fit;

CP_HOT static void cut_out(const rows *signal, float at, shape *beat) {
    float w[4];
    cp_cubic_weights(at - floorf(at), w);
    for (int n = 0; n < signal->count; n++) {
        const float *x = row(signal, n) + (int)floorf(at) - beat->lead - 1;
#pragma omp simd
        for (int i = 0; i < beat->span; i++)
            beat->values[n][i] = w[0] * x[i] + w[1] * x[i + 1] + w[2] * x[i + 2] + w[3] * x[i + 3];
    }
}

static float product(const shape *a, const shape *b, int count) {
    float sum = 0;
    for (int n = 0; n < count; n++) sum += cp_dot(a->values[n], b->values[n], a->span);
    return sum;
}

static void average(const rows *signal, const beat_train *train, shape *mean) {
    shape beat = {.span = mean->span, .lead = mean->lead};
    memset(mean->values, 0, sizeof mean->values);
    for (int k = 0; k < train->count; k++) {
        cut_out(signal, train->at[k], &beat);
        for (int n = 0; n < signal->count; n++)
            cp_add_scaled(mean->values[n], beat.values[n], 1 / (float)train->count, mean->span);
    }
}

/* match[i] = the log likelihood ratio of a beat at i. */
static void match(const beat_fit *fit, const shape *pulse) {
    const rows *signal = fit->signal;
    const float *list[MAX_SPAN];
    cp_zero(fit->match, signal->length);
    for (int n = 0; n < signal->count; n++) {
        cp_list_rows(row(signal, n) - pulse->lead, pulse->span, 1, list);
        cp_add_mix(fit->match, list, pulse->values[n], pulse->span, signal->length);
    }
    cp_remove_mean(fit->match, signal->length);
    cp_scale(fit->match, 1 / fit->noise, signal->length);
}

/* The interval lengths that are tried around a period. The shortest is over BLOCK samples. */
CP_INLINE int shortest(float period) { return cp_imax((int)(0.75f * period), BLOCK); }
CP_INLINE int longest(float period) { return cp_imin(cp_imax((int)(1.3f * period), BLOCK), MARGIN); }

/* total[i] = the score of the best train that ends with a beat at i. Before the window it is 0. */
CP_HOT static void accumulate(const beat_fit *fit) {
    cp_zero(fit->total - MARGIN, MARGIN);
    for (int start = 0; start < fit->signal->length; start += BLOCK) {
        float period = fit->period[start / BLOCK], gain = STIFFNESS / (period * period), best[BLOCK];
        for (int i = 0; i < BLOCK; i++) best[i] = -1e9f;
        for (int interval = shortest(period); interval <= longest(period); interval++) {
            float off = (float)interval - period, cost = gain * off * off;
#pragma omp simd
            for (int i = 0; i < BLOCK; i++) best[i] = cp_max(best[i], fit->total[start + i - interval] - cost);
        }
#pragma omp simd
        for (int i = 0; i < BLOCK; i++) fit->total[start + i] = best[i] + fit->match[start + i];
    }
}

static int beat_before(const beat_fit *fit, int at) {
    float period = fit->period[at / BLOCK], gain = STIFFNESS / (period * period), best = -INFINITY;
    int before = -1;
    for (int interval = shortest(period); interval <= longest(period); interval++) {
        float off = (float)interval - period, total = fit->total[at - interval] - gain * off * off;
        if (total > best) best = total, before = at - interval;
    }
    return before;
}

static void choose_train(const beat_fit *fit, beat_train *train) {
    int length = fit->signal->length, at = length - 1, count = 0;
    float backwards[CP_MAX_BEATS] = {0};
    accumulate(fit);
    for (int i = cp_imax(length - (int)fit->period[at / BLOCK], 0); i < length; i++)
        if (fit->total[i] > fit->total[at]) at = i;
    while (at >= 0 && count < CP_MAX_BEATS) {
        const float *m = fit->match + at;
        backwards[count++] = (float)at + (at > 0 && at < length - 1 ? cp_parabola_peak(m[-1], m[0], m[1]) : 0);
        at = beat_before(fit, at);
    }
    train->count = count;
    for (int k = 0; k < count; k++) train->at[k] = backwards[count - 1 - k];
}

/* Each beat is held against the mean of the others, so that a template cannot explain its own noise. */
static void assess(const beat_fit *fit, const shape *mean, beat_train *train) {
    const rows *signal = fit->signal;
    shape beat = {.span = mean->span, .lead = mean->lead};
    float count = (float)train->count, energy = product(mean, mean, signal->count), explained = 0;
    float sizes[CP_MAX_BEATS];
    for (int k = 0; k < train->count; k++) {
        cut_out(signal, train->at[k], &beat);
        float shared = (count * product(&beat, mean, signal->count) - product(&beat, &beat, signal->count));
        explained += shared / cp_max(count - 1, 1);
        sizes[k] = shared / cp_max(count - 1, 1) / (energy + CP_TINY);
    }
    train->explained = explained / (cp_sum(fit->energy, signal->length) + CP_TINY);
    train->weak_size = train->count ? cp_quantile(sizes, train->count, 0.15f) : 0;
}

/* How far each beat's match stands over that of any other time nearby. */
static void weigh_times(const beat_fit *fit, beat_train *train) {
    int length = fit->signal->length, near = cp_round(0.06f * fit->signal->rate_hz);
    for (int k = 0; k < train->count; k++) {
        int at = cp_round(train->at[k]), reach = (int)(0.25f * fit->period[at / BLOCK]);
        float rival = 0;
        for (int i = cp_imax(at - reach, 0); i <= cp_imin(at + reach, length - 1); i++)
            if (abs(i - at) > near) rival = cp_max(rival, fit->match[i]);
        train->odds[k] = fit->match[at] - rival;
    }
}

/* Noise in the beats' times would pass for variability. So each time is weighed, by the sharpness of its match,
 * against the expectation that an interval is much like the one before. A clean signal is left as it is. */
static void steady_times(const beat_fit *fit, beat_train *train) {
    float measured[CP_MAX_BEATS], certainty[CP_MAX_BEATS], *at = train->at;
    float unexplained = cp_max(1 - 1.3f * train->explained, 0.05f);
    for (int k = 0; k < train->count; k++) {
        const float *m = fit->match + cp_iclamp(cp_round(at[k]), 1, fit->signal->length - 2);
        float usual_change = USUAL_CHANGE * fit->period[(int)at[k] / BLOCK];
        measured[k] = at[k];
        certainty[k] = cp_max(2 * m[0] - m[-1] - m[1], 0.05f) / unexplained * usual_change * usual_change;
    }
    float large = 2 * USUAL_CHANGE * fit->period[0];
    for (int sweep = 0; sweep < 8; sweep++) {
        for (int k = 0; k < train->count; k++) {
            float slope = certainty[k] * (at[k] - measured[k]), curvature = certainty[k];
            for (int middle = cp_imax(k - 1, 1); middle <= cp_imin(k + 1, train->count - 2); middle++) {
                float change = at[middle - 1] - 2 * at[middle] + at[middle + 1], share = middle == k ? -2.0f : 1.0f;
                /* A premature beat is a real, large change, so large ones are held against less. */
                float weight = 1 / (1 + change * change / (large * large));
                slope += weight * share * change;
                curvature += weight * share * share;
            }
            at[k] -= slope / curvature;
        }
    }
}

/* Moves the beats to where the template is strongest, so that every window times the same part of the pulse. */
static void centre(const beat_fit *fit, shape *mean, beat_train *train) {
    float energy[MAX_SPAN] = {0}, smoothed[MAX_SPAN];
    int peak = 0, kept = 0;
    for (int n = 0; n < fit->signal->count; n++) cp_add_product(energy, mean->values[n], mean->values[n], mean->span);
    cp_smooth(energy, mean->span, 0.06f * fit->signal->rate_hz, smoothed);
    for (int i = 1; i < mean->span; i++) peak = smoothed[i] > smoothed[peak] ? i : peak;
    for (int k = 0; k < train->count; k++) {
        float at = train->at[k] + (float)(peak - mean->lead);
        if (at >= 0 && at <= (float)(fit->signal->length - 1)) train->at[kept++] = at;
    }
    train->count = kept;
}

static void refine(const beat_fit *fit, shape *pulse, beat_train *train) {
    match(fit, pulse);
    choose_train(fit, train);
    average(fit->signal, train, pulse);
    assess(fit, pulse, train);
}

void cp_fit_beats(const rows *directions, const ridge *path, rows *scratch, beat_train *train) {
    int length = directions->length;
    beat_fit fit = {directions, row(scratch, 0), row(scratch, 1), row(scratch, 2), row(scratch, 3), 0};
    cp_zero(fit.energy, length);
    float squares = CP_TINY;
    for (int n = 0; n < directions->count; n++) {
        cp_add_product(fit.energy, row(directions, n), row(directions, n), length);
        squares += powf(cp_dot(row(directions, n), row(directions, n), length) / (float)length, 2);
    }
    fit.noise =
        NOISE_MEMORY_S * directions->rate_hz * squares / (cp_sum(fit.energy, length) / (float)length + CP_TINY) +
        CP_TINY;
    int blocks = (length + BLOCK - 1) / BLOCK;
    for (int block = 0; block < blocks; block++) {
        /* The interval that ends here has its middle half a period earlier. */
        float end = ((float)block + 0.5f) * BLOCK, rate_hz = directions->rate_hz;
        fit.period[block] = cp_ridge_period(path, end - 0.5f * cp_ridge_period(path, end, rate_hz), rate_hz);
    }
    float period = cp_sum(fit.period, blocks) / (float)blocks;
    shape pulse = {.span = cp_imin((int)(0.9f * period), MAX_SPAN)}, best_pulse;
    pulse.lead = pulse.span / 3;

    /* Without a template yet, the peaks of the energy and then of the main direction are tried as beats. */
    beat_train trial;
    best_pulse = pulse;
    for (int seed = 0; seed < 2; seed++) {
        if (seed == 0)
            cp_smooth(fit.energy, length, 0.05f * directions->rate_hz, fit.match);
        else
            cp_copy(fit.match, row(directions, 0), length);
        cp_standardise(fit.match, length);
        /* A direction's sign is arbitrary; pulses point the way of its skew. */
        cp_multiply(fit.total, fit.match, fit.match, length);
        cp_scale(fit.match, copysignf(1, cp_dot(fit.total, fit.match, length)), length);
        choose_train(&fit, &trial);
        average(directions, &trial, &pulse);
        refine(&fit, &pulse, &trial);
        if (seed == 0 || trial.explained > train->explained) *train = trial, best_pulse = pulse;
    }
    centre(&fit, &best_pulse, train);
    average(directions, train, &best_pulse);
    refine(&fit, &best_pulse, train);
    weigh_times(&fit, train);
    steady_times(&fit, train);
    for (int n = 0; n < directions->count; n++) train->mix[n] = best_pulse.values[n][best_pulse.lead];
}
