/* A spatial filter over a body's range bins. Head, shoulders and chest sway together but breathe by different amounts,
 * so some mix of their displacements cancels the sway. That matters most from the roof, where a breath moves the body
 * across the line of sight. The mix is the one that puts the largest share of its power into one line. */
#include "breathing/breathing.h"
#include "dsp/linalg.h"
#include "radar/iq.h"

#define BINS CP_AIM_BINS
/* Added to each bin's power, so that the mix cannot live on small differences; and more for a faint bin. */
#define RIDGE 0.03f
#define FAINT_RIDGE 0.002f
/* A step near the circle's centre is mostly noise. It counts half at this share of the mean power. */
#define HALF_WEIGHT_POWER 0.3f
/* A line is favoured by this much if it had all of the last seconds' votes. */
#define VOTES_GAIN 0.6f
/* And the usual rate by this much, so that the mix still cancels the sway in a pause. */
#define HABIT_GAIN 0.6f
#define ITERATIONS 3

typedef float spectrum[CP_BREATH_LENGTH][BINS];

CP_HOT static void take_speeds(const cp_view *body, int bin, const float *clean, float *work, int length,
                               float *speeds) {
    int count = body->count;
    const float *real = body->rows + 2 * bin * count, *imag = real + count;
    float *steps = work, *power = work + count;
    cp_circle circle = cp_iq_fit_weighted(real, imag, clean, count, work);
    cp_iq_angle_steps(real, imag, count, &circle, steps);
#pragma omp simd
    for (int i = 0; i < count; i++) {
        float x = real[i] - circle.real, y = imag[i] - circle.imag;
        power[i] = x * x + y * y;
    }
    float half = HALF_WEIGHT_POWER * cp_sum(power, count) / (float)count + CP_TINY;
    float gain = (1 + HALF_WEIGHT_POWER) * body->rate_hz / CP_BREATH_HZ;
#pragma omp simd
    for (int i = 1; i < count; i++) {
        float least = cp_min(power[i], power[i - 1]);
        steps[i] *= gain * clean[i] * least / (least + half);
    }
    cp_to_wave(steps, body, CP_BREATH_HZ, length, power, speeds);
    cp_remove_mean(speeds, length);
}

/* Leaves the lines white across the bins, and the Cholesky factor that made them so. */
CP_HOT static void whiten(spectrum parts[2], const float *levels, float factor[BINS][BINS]) {
    cp_lanes sums[BINS] = {{0}};
    for (int part = 0; part < 2; part++)
        for (int line = CP_FIRST_BREATH_LINE; line <= CP_LAST_BREATH_LINE; line++)
            for (int a = 0; a < BINS; a++) sums[a] += parts[part][line][a] * CP_LANES_AT(parts[part][line]);
    memcpy(factor, sums, sizeof sums);
    for (int a = 0; a < BINS; a++) factor[a][a] = factor[a][a] * (1 + RIDGE + FAINT_RIDGE / levels[a]) + 1e-12f;
    cp_cholesky(factor[0], BINS, 1e-5f);
    for (int part = 0; part < 2; part++) {
        for (int line = CP_FIRST_BREATH_LINE - 1; line <= CP_LAST_BREATH_LINE + 1; line++) {
            float *values = parts[part][line];
            for (int a = 0; a < BINS; a++) {
                for (int b = 0; b < a; b++) values[a] -= factor[a][b] * values[b];
                values[a] /= factor[a][a];
            }
        }
    }
}

/* The greatest share of its power that any mix has around a line, by power iteration; and that mix. */
CP_INLINE float best_mix_at(spectrum parts[2], int line, float *mix) {
    cp_lanes now = CP_LANES_AT(parts[0][line]), other = CP_LANES_AT(parts[1][line]), powers = now * now - other * other;
    float share = 0;
    now = CP_LANES_SUM(powers) > 0 ? now : other;
    for (int iteration = 0; iteration <= ITERATIONS; iteration++) {
        cp_lanes next = {0}, squares = now * now;
        now /= share = sqrtf(CP_LANES_SUM(squares) + CP_TINY);
        for (int n = 0; n < 6 && iteration < ITERATIONS; n++) {
            cp_lanes values = CP_LANES_AT(parts[n % 2][line - 1 + n / 2]), products = values * now;
            next += (n / 2 == 1 ? 1 : 0.6f) * CP_LANES_SUM(products) * values;
        }
        now = iteration < ITERATIONS ? next : now;
    }
    *(cp_lanes *)mix = now;
    return share;
}

CP_HOT static float choose_mix(spectrum parts[2], const float *votes, float usual_bpm, float *mix) {
    float best = -1, best_share = 0, all_votes = cp_sum(votes, 2 * CP_BREATH_LINES) + 1, trial[BINS];
    for (int line = CP_FIRST_BREATH_LINE; line <= CP_LAST_BREATH_LINE; line++) {
        float share = best_mix_at(parts, line, trial);
        float merit = share * (1 + VOTES_GAIN * cp_sum(votes + 2 * line - 1, 3) / all_votes);
        merit *= 1 + HABIT_GAIN * cp_max(1 - 0.5f * fabsf((float)line - usual_bpm / CP_LINE_BPM), 0);
        if (merit > best) best = merit, best_share = share, cp_copy(mix, trial, BINS);
    }
    return best_share;
}

void cp_mix_bins(const cp_view *body, const float *clean, const float *votes, float usual_bpm, cp_fft *fft, float *work,
                 cp_breath_waves *waves) {
    int length = waves->length, strongest = 0;
    float speeds[BINS][CP_BREATH_LENGTH], levels[BINS] = {0}, factor[BINS][BINS], mix[BINS] = {0};
    spectrum parts[2] = {{{0}}};
    for (int bin = 0; bin < body->bins; bin++) {
        const float *rows = body->rows + 2 * bin * body->count;
        take_speeds(body, bin, clean, work, length, speeds[bin]);
        levels[bin] = cp_dot(rows, rows, 2 * body->count);
        strongest = levels[bin] > levels[strongest] ? bin : strongest;
    }
    float most = levels[strongest] + CP_TINY;
    for (int bin = 0; bin < BINS; bin++) levels[bin] = levels[bin] / most + 1e-6f;
    for (int i = 0; i < length; i++) {
        float share = ((float)i + 0.5f) / (float)length, window = sqrtf(share * cp_min(4 * (1 - share), 1));
        for (int bin = 0; bin < body->bins; bin++) parts[0][i][bin] = window * speeds[bin][i];
    }
    cp_fft_run(fft, parts[0][0], parts[1][0]);
    whiten(parts, levels, factor);
    waves->mix_gain = choose_mix(parts, votes, usual_bpm, mix);
    cp_back_substitute(factor[0], BINS, BINS, mix);

    float *wave = waves->waves[CP_BY_BIN_MIX], total = CP_TINY;
    cp_scale(mix, 1 / sqrtf(cp_dot(mix, mix, body->bins) + CP_TINY), BINS);
    cp_zero(wave, length), waves->mix_level = waves->mix_behind = 0;
    for (int bin = 0; bin < body->bins; bin++) {
        float part = mix[bin] * mix[bin] * cp_dot(speeds[bin], speeds[bin], length);
        cp_add_scaled(wave, speeds[bin], mix[bin], length);
        total += part, waves->mix_level += part * levels[bin], waves->mix_behind += part * (float)(bin - strongest);
    }
    waves->mix_level /= total, waves->mix_behind /= total;
    for (int i = 1; i < length; i++) wave[i] = wave[i - 1] + waves->clean[i] * wave[i];
}
