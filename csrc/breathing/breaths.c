/* The breaths in one waveform of any sensor, with a band that is fitted to them. */
#include "breathing/excursions.h"

/* The number of breaths up to a sample, from excursions first, first + 2, ...; past the ends the pace is kept. */
static float breaths_until(const cp_excursions *found, int first, float sample) {
    int n = first;
    while (n + 4 < found->count && found->at[n + 2] < sample) n += 2;
    return (float)(n / 2) + (sample - found->at[n]) / (found->at[n + 2] - found->at[n]);
}

static float breaths_per_sample(const cp_excursions *found, float from, float to) {
    /* Rises and falls are counted apart, since they do not take equally long. */
    int kinds = found->count > 3 ? 2 : 1;
    float breaths = 0;
    for (int first = 0; first < kinds; first++)
        breaths += breaths_until(found, first, to) - breaths_until(found, first, from);
    return breaths / (float)kinds / (to - from);
}

static void remove_trend(float *values, int count) {
    float middle = 0.5f * (float)(count - 1), moment = 0;
    cp_remove_mean(values, count);
    for (int i = 0; i < count; i++) moment += ((float)i - middle) * values[i];
    float slope = 12 * moment / ((float)count * ((float)count * (float)count - 1));
    for (int i = 0; i < count; i++) values[i] -= slope * ((float)i - middle);
}

static void describe(const cp_excursions *found, cp_breaths *breaths) {
    const float *at = found->at, *size = found->size;
    float squares = 0;
    int ratios = 0;
    /* With fewer than five excursions, breaths that overlap by half must do. */
    for (int n = 0, apart = found->count > 4 ? 2 : 1; n + apart + 2 < found->count; n++, ratios++) {
        float change = logf((at[n + apart + 2] - at[n + apart]) / (at[n + 2] - at[n]));
        squares += change * change;
    }
    breaths->unevenness = ratios ? sqrtf(squares / (float)ratios) : 1;
    breaths->shallowest = 1;
    for (int n = 1; n < found->count; n++) {
        float ratio = size[n] / size[n - 1];
        breaths->shallowest = cp_min(breaths->shallowest, cp_min(ratio, 1 / ratio));
    }
    breaths->breaths = 0.5f * (float)(found->count - 1);
    breaths->stroke = cp_sum(size, found->count) / (float)found->count;
}

int cp_breaths_find(const float *motion, int count, float rate_hz, float span_s, float *work, float *waveform,
                    cp_breaths *breaths) {
    if (!motion || !work || !waveform || !breaths || count < 4 || !cp_fits(count, 4) ||
        !(rate_hz >= 2 && rate_hz <= 20) || !(span_s > 0))
        return CP_BAD_ARGUMENT;
    float *level = work + 3 * count, end = (float)count;
    cp_excursions found;
    cp_copy(level, motion, count);
    remove_trend(level, count);
    if (!isfinite(cp_dot(level, level, count))) return CP_NOT_FINITE;

    /* The first pass admits every rate; the next ones fit their band to the rate found, which shuts out sway. */
    *breaths = (cp_breaths){.unevenness = 1, .since_last_s = end / rate_hz};
    breaths->noise = cp_find_excursions(level, count, 0.2f * rate_hz, 5 * rate_hz, work, waveform, &found);
    for (int pass = 0; pass < 2 && found.count >= 3; pass++) {
        float period = 2 * (found.at[found.count - 1] - found.at[0]) / (float)(found.count - 1);
        float smoothing = cp_min(0.09f * period, 0.4f * rate_hz);
        breaths->noise =
            cp_find_excursions(level, count, smoothing, cp_max(period, 1.5f * rate_hz), work, waveform, &found);
    }
    if (found.count) breaths->since_last_s = (end - found.at[found.count - 1]) / rate_hz;
    if (found.count < 3) return CP_OK;
    describe(&found, breaths);
    breaths->rate_bpm = 60 * rate_hz * breaths_per_sample(&found, cp_max(end - span_s * rate_hz, 0), end);
    return CP_OK;
}
