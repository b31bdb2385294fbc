#include "pulse.h"

#define CANDIDATES 3
/* Slower streams are interpolated up to about this rate, so that a fast heart's period spans enough samples. */
#define FINE_RATE_HZ 40

struct cp_heart {
    int capacity, upsampling;
    float rate_hz;
    bool mmwave;
    float *memory, *breathing, *gram;
    rows channels, fine, directions, scratch;
    rhythm_map map;
};

static rows carve(float **memory, int count, int stride, float rate_hz) {
    rows set = {.first = *memory + MARGIN, .stride = stride, .rate_hz = rate_hz};
    *memory += count * stride + MARGIN;
    return set;
}

cp_heart *cp_heart_create(int capacity, float rate_hz, int mmwave) {
    if (!(rate_hz >= 9 && rate_hz <= 64) || (float)capacity < 6 * rate_hz || (float)capacity > 40 * rate_hz) return NULL;
    cp_heart *heart = calloc(1, sizeof *heart);
    if (!heart) return NULL;
    int upsampling = cp_round(FINE_RATE_HZ / rate_hz), stride = (capacity * upsampling + 7) / 8 * 8 + 2 * MARGIN + 8;
    int order = MAX_REGRESSORS + MAX_CHANNELS, row_count = 2 * MAX_CHANNELS + MAX_DIRECTIONS + SCRATCH_ROWS + 1;
    float *memory = heart->memory = cp_floats(row_count * stride + 4 * MARGIN + order * order);
    if (!memory) {
        free(heart);
        return NULL;
    }
    heart->capacity = capacity, heart->upsampling = upsampling, heart->rate_hz = rate_hz, heart->mmwave = mmwave;
    heart->channels = carve(&memory, MAX_CHANNELS, stride, rate_hz);
    heart->fine = carve(&memory, MAX_CHANNELS, stride, rate_hz * (float)upsampling);
    heart->directions = carve(&memory, MAX_DIRECTIONS, stride, heart->fine.rate_hz);
    heart->scratch = carve(&memory, SCRATCH_ROWS, stride, rate_hz);
    heart->breathing = memory;
    heart->gram = memory + stride;
    return heart;
}

void cp_heart_destroy(cp_heart *heart) {
    if (heart) free(heart->memory);
    free(heart);
}

/* Interpolates the whitened channels to the fine rate, and keeps the band in which a pulse has its power. */
static void band_pass(cp_heart *heart) {
    rows *fine = &heart->fine;
    int length = fine->length, up = heart->upsampling;
    float *raw = row(&heart->scratch, 0), *slow = row(&heart->scratch, 1), w[4];
    fine->count = heart->channels.count;
    for (int n = 0; n < fine->count; n++) {
        const float *x = row(&heart->channels, n);
        for (int phase = 0; phase < up; phase++) {
            cp_cubic_weights((float)phase / (float)up, w);
            for (int i = 0; i < heart->channels.length; i++)
                raw[i * up + phase] = w[0] * x[i - 1] + w[1] * x[i] + w[2] * x[i + 1] + w[3] * x[i + 2];
        }
        cp_smooth(raw, length, (heart->mmwave ? TUNE("mlp",0.016f) : TUNE("lp",0.028f)) * fine->rate_hz, row(fine, n));
        cp_smooth(raw, length, (heart->mmwave ? TUNE("mhp",0.4f) : TUNE("hp",0.4f)) * fine->rate_hz, slow);
        cp_add_scaled(row(fine, n), slow, -1, length);
        cp_standardise(row(fine, n), length);
        cp_zero(row(fine, n) + length, MARGIN);
    }
}

static float ridge_rate_bpm(const ridge *path, const rows *fine, float span_s) {
    float sum = 0;
    int count = 0;
    for (int i = cp_imax(fine->length - cp_round(span_s * fine->rate_hz), 0); i < fine->length; i += 8, count++)
        sum += 1 / cp_ridge_period(path, (float)i, fine->rate_hz);
    return 60 * fine->rate_hz * sum / (float)count;
}

/* Beats up to a sample, with the nearest interval carried on past the ends. */
static float beats_until(const beat_train *train, int first, int last, float sample) {
    int k = first;
    while (k + 1 < last && train->at[k + 1] < sample) k++;
    return (float)k + (sample - train->at[k]) / (train->at[k + 1] - train->at[k]);
}

static float train_rate_bpm(const beat_train *train, const rows *fine, float span_s) {
    float end = (float)fine->length, start = cp_max(end - span_s * fine->rate_hz, 0);
    /* A beat that the window's edge cuts into is poorly timed. */
    int first = train->at[0] < 0.3f * fine->rate_hz, last = train->count - 1;
    if (end - train->at[last] < 0.3f * fine->rate_hz) last--;
    if (last <= first) return 0;
    return 60 * fine->rate_hz * (beats_until(train, first, last, end) - beats_until(train, first, last, start)) / (end - start);
}

int cp_heart_run(cp_heart *heart, const cp_heart_input *input, cp_heart_result *result, float *waveform) {
    if (!heart || !input || !result || !waveform || !input->frames || !input->weights || input->bins < 1 ||
        input->bins > CP_MAX_BODY_BINS || input->count > heart->capacity || (float)input->count < 6 * heart->rate_hz ||
        input->bands < 0 || input->bands > CP_SOUND_BANDS || !(input->span_s >= 1 && input->span_s <= 1000))
        return CP_BAD_ARGUMENT;
    int count = input->count;
    float check = cp_dot(input->frames, input->frames, 2 * count * input->bins) + cp_dot(input->weights, input->weights, count);
    if (input->accel) check += cp_dot(input->accel, input->accel, 3 * count);
    if (input->sounds) check += cp_dot(input->sounds, input->sounds, input->bands * count);
    if (!(check < 1e30f)) return CP_NOT_FINITE;

    rows *fine = &heart->fine, *directions = &heart->directions;
    heart->channels.length = count;
    fine->length = directions->length = count * heart->upsampling;
    cp_zero(heart->channels.first, MAX_CHANNELS * heart->channels.stride);
    cp_pulse_channels(input, heart->mmwave, &heart->scratch, &heart->channels, heart->breathing);
    cp_whiten(&heart->channels, input, heart->breathing, heart->mmwave, &heart->scratch, heart->gram);
    band_pass(heart);

    ridge paths[CANDIDATES], refined;
    beat_train trains[CANDIDATES];
    memset(result, 0, sizeof *result);
    cp_periodic_directions(fine, NULL, directions);
    cp_rhythm_map(directions, heart->scratch.first, &heart->map);
    for (int n = 0; n < CANDIDATES; n++) cp_best_ridge(&heart->map, paths, n, paths + n);
    float best = -1e9f; int chosen = 0;
    for (int n = 0; n < CANDIDATES; n++) {
        float *d = result->debug + 16 * n;
        cp_periodic_directions(fine, paths + n, directions);
        cp_rhythm_map(directions, heart->scratch.first, &heart->map);
        ridge two[2];
        cp_best_ridge(&heart->map, NULL, 0, two);
        cp_best_ridge(&heart->map, two, 1, two + 1);
        float r0 = ridge_rate_bpm(two, fine, input->span_s), r1 = ridge_rate_bpm(paths + n, fine, input->span_s);
        refined = fabsf(r0 / r1 - 1) < 0.08f ? two[0] : paths[n];
        cp_fit_beats(directions, &refined, &heart->scratch, trains + n);
        float p2 = 0, p1 = 0;
        for (int k = 0; k < directions->count; k++) { float p = cp_dot(row(directions,k), row(directions,k), fine->length); p1 += p; p2 += p * p; }
        d[0] = ridge_rate_bpm(&refined, fine, input->span_s), d[1] = train_rate_bpm(trains + n, fine, input->span_s);
        d[2] = paths[n].height, d[3] = paths[n].low_height, d[4] = trains[n].explained, d[5] = trains[n].strain;
        d[6] = trains[n].weak, d[7] = trains[n].sharp, d[8] = fabsf(r0 / r1 - 1) < 0.08f ? two[0].height - two[1].height : 0, d[9] = p1 * p1 / p2;
        d[10] = fabsf(r0 / r1 - 1) < 0.08f ? two[0].height : two[1].height;
        float lo = 1e9f, hi = 0; for (int h = 0; h < refined.hops; h++) lo = cp_min(lo, refined.cell[h]), hi = cp_max(hi, refined.cell[h]);
        d[11] = hi - lo;
        float s = d[2] + TUNE("wex",1) * d[4];
        if (s > best) best = s, chosen = n;
    }
    const beat_train *train = trains + chosen;
    result->debug[63] = (float)chosen;
    { float *d = result->debug + 16 * chosen; result->rate_bpm = d[1];
      float z = d[8] * sqrtf(d[9] * (float)count / heart->rate_hz / 28); result->quality = 1 / (1 + expf(-(z - 0.06f) * 50)); }
    result->beat_count = train->count;
    for (int k = 0; k < train->count; k++) result->beat_s[k] = train->at[k] / fine->rate_hz, result->beat_quality[k] = train->odds[k];
    for (int i = 0; i < count; i++) waveform[i] = directions->first[i * heart->upsampling];
    return CP_OK;
}
