/* Single beats. A template of this person's pulse and the beats' times are learned from each other in turns:
 * match the template, choose the likeliest train of beats near the ridge's period, average them anew. */
#include "pulse.h"

#define MAX_SPAN 96

typedef struct {
    int span, lead; /* samples in all, and before the beat's time */
    float values[MAX_DIRECTIONS][MAX_SPAN];
} shape;

typedef struct {
    const rows *signal;
    float *period, *match, *total, *energy;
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
static void match(const beat_fit *fit, const shape *pulse, float trust) {
    const rows *signal = fit->signal;
    const float *list[MAX_SPAN];
    cp_zero(fit->match, signal->length);
    for (int n = 0; n < signal->count; n++) {
        cp_list_rows(row(signal, n) - pulse->lead, pulse->span, 1, list);
        cp_add_mix(fit->match, list, pulse->values[n], pulse->span, signal->length);
    }
    cp_remove_mean(fit->match, signal->length);
    cp_scale(fit->match, trust / fit->noise, signal->length);
}

/* The best total of a train whose next beat is at i, and in `from` the beat before it. */
CP_INLINE float best_step(const beat_fit *fit, int i, float stiffness, int *from) {
    float period = fit->period[i], gain = stiffness / (period * period), best = -1e9f;
    int first = i - (int)(1.3f * period), last = i - (int)(0.75f * period);
    if (first < 0) best = 0; /* the train may start here */
    first = cp_imax(first, 0);
    if (!from) {
#pragma omp simd reduction(max : best)
        for (int j = first; j <= last; j++) {
            float off = (float)(i - j) - period;
            best = cp_max(best, fit->total[j] - gain * off * off);
        }
        return best;
    }
    *from = -1;
    for (int j = first; j <= last; j++) {
        float off = (float)(i - j) - period, total = fit->total[j] - gain * off * off;
        if (total > best) best = total, *from = j;
    }
    return best;
}

CP_HOT static void choose_train(const beat_fit *fit, beat_train *train) {
    int length = fit->signal->length, at = length - 1, count = 0;
    float stiffness = TUNE("stiff",150), backwards[CP_MAX_BEATS];
    for (int i = 0; i < length; i++) fit->total[i] = fit->match[i] + best_step(fit, i, stiffness, NULL);
    for (int i = cp_imax(length - (int)fit->period[length - 1], 0); i < length; i++)
        if (fit->total[i] > fit->total[at]) at = i;
    while (at >= 0 && count < CP_MAX_BEATS) {
        const float *m = fit->match + at;
        backwards[count++] = (float)at + (at > 0 && at < length - 1 ? cp_parabola_peak(m[-1], m[0], m[1]) : 0);
        best_step(fit, at, stiffness, &at);
    }
    train->count = count;
    for (int k = 0; k < count; k++) train->at[k] = backwards[count - 1 - k];
}

/* Each beat is held against the mean of the others, so that a template cannot explain its own noise. */
static void assess(const beat_fit *fit, const shape *mean, beat_train *train) {
    const rows *signal = fit->signal;
    shape beat = {.span = mean->span, .lead = mean->lead};
    float count = (float)train->count, energy = product(mean, mean, signal->count), explained = 0, squares = 0;
    float sizes[CP_MAX_BEATS];
    for (int k = 0; k < train->count; k++) {
        cut_out(signal, train->at[k], &beat);
        float shared = (count * product(&beat, mean, signal->count) - product(&beat, &beat, signal->count));
        explained += shared / cp_max(count - 1, 1);
        sizes[k] = shared / cp_max(count - 1, 1) / (energy + CP_TINY);
        if (!k) continue;
        float change = logf((train->at[k] - train->at[k - 1]) / fit->period[cp_round(train->at[k])]);
        squares += change * change;
    }
    train->explained = explained / (cp_sum(fit->energy, signal->length) + CP_TINY);
    train->strain = sqrtf(squares / count);
    train->weak = cp_quantile(sizes, train->count, 0.15f);
    float slope = 0;
    for (int n = 0; n < signal->count; n++)
        for (int i = 1; i < mean->span; i++) slope += powf(mean->values[n][i] - mean->values[n][i - 1], 2);
    train->sharp = sqrtf(slope / (energy + CP_TINY)) * fit->period[signal->length / 2] / (2 * CP_PI_F);
}

/* How far each beat's match stands over that of any other time nearby. */
static void weigh_times(const beat_fit *fit, beat_train *train) {
    int length = fit->signal->length, near = cp_round(0.06f * fit->signal->rate_hz);
    for (int k = 0; k < train->count; k++) {
        int at = cp_round(train->at[k]), reach = (int)(0.25f * fit->period[at]);
        float rival = 0;
        for (int i = cp_imax(at - reach, 0); i <= cp_imin(at + reach, length - 1); i++)
            if (abs(i - at) > near) rival = cp_max(rival, fit->match[i]);
        train->odds[k] = fit->match[at] - rival;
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

static void refine(const beat_fit *fit, int rounds, shape *pulse, beat_train *train) {
    for (int round = 0; round < rounds; round++) {
        match(fit, pulse, 1);
        choose_train(fit, train);
        average(fit->signal, train, pulse);
    }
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
    fit.noise = TUNE("noise",0.06f) * directions->rate_hz * squares / (cp_sum(fit.energy, length) / (float)length + CP_TINY) + CP_TINY;
    for (int i = 0; i < length; i += 4) {
        float period = cp_ridge_period(path, (float)i, directions->rate_hz);
        period = cp_ridge_period(path, (float)i - 0.5f * period, directions->rate_hz);
        for (int j = i; j < i + 4; j++) fit.period[j] = period;
    }
    float period = cp_sum(fit.period, length) / (float)length;
    shape pulse = {.span = cp_imin((int)(TUNE("span",0.9f) * period), MAX_SPAN)}, best_pulse;
    pulse.lead = pulse.span / 3;

    /* Without a template yet, the peaks of the energy and of the main direction, either way up, are tried as beats. */
    beat_train trial;
    *train = (beat_train){.explained = -INFINITY};
    best_pulse = pulse;
    for (int seed = 0; seed < TUNE("seeds",3); seed++) {
        if (seed == 0)
            cp_smooth(fit.energy, length, 0.05f * directions->rate_hz, fit.match);
        else
            cp_copy(fit.match, row(directions, 0), length);
        cp_standardise(fit.match, length);
        cp_scale(fit.match, seed == 2 ? -TUNE("seedg",1) : TUNE("seedg",1), length);
        choose_train(&fit, &trial);
        average(directions, &trial, &pulse);
        refine(&fit, TUNE("r1",1), &pulse, &trial);
        if (trial.explained > train->explained) *train = trial, best_pulse = pulse;
    }
    centre(&fit, &best_pulse, train);
    average(directions, train, &best_pulse);
    refine(&fit, TUNE("r2",2), &best_pulse, train);
    weigh_times(&fit, train);
    for (int n = 0; n < directions->count; n++) train->mix[n] = best_pulse.values[n][best_pulse.lead];
}
