/* Two ways to count breaths. Neither lets a breath span a movement or a gap. */
#include "breathing/breathing.h"
#include "breathing/excursions.h"

#define SPAN (CP_RATE_SPAN_S * CP_BREATH_HZ)
/* The width of the narrow band, as the spread of its window in breaths. */
#define NARROW_BREATHS 0.7f

/* spoiled[i] counts the samples before i that are not clean. */
static bool is_clean(const float *spoiled, int length, float from, float to) {
    return spoiled[cp_iclamp((int)to + 1, 0, length)] == spoiled[cp_iclamp((int)from, 0, length)];
}

cp_count cp_count_excursions(const float *wave, const float *clean, int length, float about_bpm, float *filtered) {
    float period = 60 * CP_BREATH_HZ / about_bpm, work[3 * CP_BREATH_LENGTH], *spoiled = work;
    float end = (float)length, start = cp_max(end - SPAN, 0), margin = 0.15f * period;
    cp_excursions found;
    cp_count count = {.unevenness = 1, .shallowest = 1, .overdue = 3};
    count.noise = cp_find_excursions(wave, length, cp_min(0.09f * period, 0.6f * CP_BREATH_HZ),
                                     cp_max(period, 1.2f * CP_BREATH_HZ), work, filtered, &found);
    spoiled[0] = 0;
    for (int i = 0; i < length; i++) spoiled[i + 1] = spoiled[i] + 1 - clean[i];

    /* Rises and falls are counted apart, since they do not take equally long. Past the ends the pace is kept. */
    float covered = 0, last_length = 0, changes = 0, ratios = 0, excursions = 0;
    const float *at = found.at, *size = found.size;
    for (int n = 0; n + 2 < found.count; n++) {
        if (!is_clean(spoiled, length, at[n] - margin, at[n + 2] + margin)) continue;
        float from = n < 2 && is_clean(spoiled, length, 0, at[n]) ? 0 : at[n], breath = at[n + 2] - at[n];
        float to = n + 4 >= found.count && is_clean(spoiled, length, at[n], end) ? end : at[n + 2];
        float overlap = cp_max(to - cp_max(from, start), 0);
        covered += overlap, count.bpm += overlap / breath;
        if (overlap > 0) {
            float ratio = size[n + 1] / size[n + 2];
            count.shallowest = cp_min(count.shallowest, cp_min(ratio, 1 / ratio));
            count.excursion += size[n + 1], excursions++;
            if (last_length > 0) changes += powf(logf(breath / last_length), 2), ratios++;
        }
        count.breaths += 0.5f, count.overdue = cp_min((end - at[n + 2]) / breath, 3), last_length = breath;
    }
    if (!(covered > 0)) return (cp_count){0};
    count.bpm *= 60 * CP_BREATH_HZ / covered;
    count.covered_s = 0.5f * covered / CP_BREATH_HZ, count.excursion /= excursions;
    if (ratios > 0) count.unevenness = sqrtf(changes / ratios);
    return count;
}

CP_HOT cp_count cp_count_turns(const float *speeds, const float *trust, const float *clean, int length,
                               float about_bpm) {
    float period = 60 * CP_BREATH_HZ / about_bpm, sigma = cp_min(cp_max(NARROW_BREATHS * period, CP_BREATH_HZ), 85);
    float carrier[2][CP_BREATH_LENGTH], mixed[CP_BREATH_LENGTH], band[2][CP_BREATH_LENGTH];
    float turn[CP_BREATH_LENGTH] = {0}, power[CP_BREATH_LENGTH] = {0}, all = CP_TINY;
    int first = cp_imax(length - (int)SPAN, 1), count = length - first;
    cp_unit_roots(-2 * CP_PI / (double)period, length, carrier[0], carrier[1]);
    for (int demodulator = 0; demodulator < CP_DEMODULATORS; demodulator++) {
        const float *speed = speeds + demodulator * CP_BREATH_LENGTH;
        if (trust[demodulator] < 0.15f) continue;
        for (int n = 0; n < 2; n++) {
            cp_multiply(mixed, speed, carrier[n], length);
            cp_smooth(mixed, length, sigma, band[n]);
        }
        all += trust[demodulator] * cp_dot(speed + first, speed + first, count);
#pragma omp simd
        for (int i = 1; i < length; i++) {
            turn[i] += trust[demodulator] * clean[i] * (band[0][i - 1] * band[1][i] - band[1][i - 1] * band[0][i]);
            power[i] += trust[demodulator] * clean[i] * (band[0][i] * band[0][i] + band[1][i] * band[1][i]);
        }
    }
    float covered = cp_sum(clean + first, count), mean = cp_sum(power + first, count) / (covered + CP_TINY) + CP_TINY;
    float offset = 0, squares = 0, weight = CP_TINY, lowest = mean;
    for (int i = first; i < length; i++) {
        float share = 1 / (power[i] + 0.15f * mean);
        offset += turn[i] * share, squares += turn[i] * turn[i] * share * share, weight += power[i] * share;
        lowest = clean[i] > 0 ? cp_min(lowest, power[i]) : lowest;
    }
    return (cp_count){
        .bpm = covered > period ? about_bpm * (1 + offset / weight * period / (2 * CP_PI_F)) : 0,
        .breaths = cp_sum(clean, length) / period,
        .covered_s = covered / CP_BREATH_HZ,
        .unevenness = sqrtf(squares / weight) * period / (2 * CP_PI_F),
        .shallowest = sqrtf(lowest / mean),
        .noise = sqrtf(cp_max(all / (2 * mean * covered + CP_TINY) - 1, 0)),
        .overdue = 1 - sqrtf(cp_min(power[length - 1] / mean, 1)),
    };
}
