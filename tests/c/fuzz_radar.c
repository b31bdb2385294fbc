#include "fuzz.h"

void fuzz_filters(void) {
    int width = size_in(1, 70), count = size_in(1, 90), taps = size_in(1, 40), step = wild_int(1, 12);
    cp_guard *guard = cp_guard_create(width, wild_int(1, 50));
    cp_decimator *decimator = cp_decimator_create(width, samples(taps), taps, step);
    cp_downconverter *converter = cp_downconverter_create(width, wild_float(0, 1), samples(taps), taps, step);
    for (int call = 0; call < 3; call++) {
        float *frames = samples(count * width), *out = room((decimator ? count / step + 1 : 0) * width, sizeof(float));
        float *copy = room(count * width, sizeof(float));
        REQUIRE(cp_guard_run_scaled(guard, frames, wild_float(0.5f, 2), count, copy, room(count, 1)) <= count);
        REQUIRE(cp_guard_run(guard, frames, count, room(count, 1)) <= count);
        REQUIRE(cp_decimator_run(decimator, frames, count, out) <= count);
    }
    int kept_bins = converter ? (width + step - 1) / step : 0;
    cp_downconverter_run(converter, samples(count * width), count, samples(2 * count * kept_bins));
    cp_guard_destroy(guard);
    cp_decimator_destroy(decimator);
    cp_downconverter_destroy(converter);

    cp_clutter_remove(samples(width), width, wild_float(0, 1), samples(count * width), count, samples(count * width));
    cp_smooth(samples(count * width), count * width, wild_float(0.01f, 90), samples(count * width));
    cp_resample(samples(count * width), count, width, wild_float(-9, 99), wild_float(0, 3), taps,
                samples(taps * width));
    cp_motion_measure(samples(2 * count * width), count, width, taps, samples(taps * width));
    cp_motion_judge(samples(count * width), count, width, wild_int(0, 3), wild_int(0, width), room(count, 1));
}

void fuzz_spectra(void) {
    int length = size_in(1, 300), lanes = size_in(1, 12), count = size_in(1, length), modes = size_in(1, 6);
    cp_fft *fft = cp_fft_create(length, lanes);
    REQUIRE(cp_fft_run(fft, samples(length * lanes), samples(length * lanes)) == CP_OK);
    cp_fft_destroy(fft);
    cp_fft_destroy(cp_fft_create(wild_int(1, 9), wild_int(1, 9)));

    cp_doppler *doppler = cp_doppler_create(length, lanes);
    cp_doppler_run(doppler, samples(2 * count * lanes), count, samples(length / 2 * lanes));
    cp_doppler_destroy(doppler);
    cp_doppler_destroy(cp_doppler_create(wild_int(1, 9), wild_int(1, 9)));
    cp_detect(samples(length * lanes), length, lanes, wild_int(0, 9), wild_int(1, 9), wild_float(0, 2),
              samples(length * lanes));
    REQUIRE(cp_peaks(samples(length), length, wild_float(-1, 1), wild_int(1, 50), samples(length / 2)) <= length / 2);

    cp_vmd *vmd = cp_vmd_create(length, modes);
    cp_vmd_options options = {wild_float(0, 5000), wild_float(0, 1), wild_float(0, 1e-3f), size_in(0, 20)};
    REQUIRE(cp_vmd_run(vmd, samples(length * lanes), lanes, &options, samples(modes), samples(modes * length)) <= 20);
    cp_vmd_destroy(vmd);
    cp_vmd_destroy(cp_vmd_create(wild_int(1, 9), wild_int(1, 9)));
}

static void fuzz_breathing(void) {
    int count = size_in(1, 500), bins = size_in(1, CP_MAX_BODY_BINS + 1), people = size_in(0, 6);
    float misfit;
    cp_chest *chest = cp_chest_create(any() % 2 ? count : wild_int(1, 500));
    cp_chest_run(chest, samples(2 * count * bins), count, bins, wild_int(1, 30), samples(count), samples(count),
                 &misfit);
    cp_chest_destroy(chest);
    cp_breaths breaths;
    cp_breaths_find(samples(count), count, wild_float(2, 20), wild_float(1, 40), samples(4 * count), samples(count),
                    &breaths);
    cp_echoes_cancel(samples(count * bins), count, bins, samples(people * count), people,
                     samples((2 * people + 1) * count));
}

void fuzz_radar(void) {
    fuzz_breathing();
    float rate_hz = (float)size_in(9, 64);
    int capacity = size_in(6, 42) * (int)rate_hz, count = size_in(6 * (int)rate_hz - 1, capacity);
    int bins = size_in(1, CP_MAX_BODY_BINS), bands = size_in(0, CP_SOUND_BANDS);
    float *weights = samples(count);
    if (any() % 4)
        for (int i = 0, gap = size_in(0, count); i < count; i++) weights[i] = i < gap || i > gap + 100;
    cp_heart *heart = cp_heart_create(capacity, any() % 16 ? rate_hz : wild_float(0, 100), size_in(0, 1));
    cp_heart_input input = {.frames = samples(2 * count * bins), .count = count, .bins = bins, .weights = weights};
    input.accel = any() % 2 ? samples(3 * count) : NULL;
    input.sounds = bands ? samples(bands * count) : NULL;
    input.bands = bands, input.breathing_bpm = wild_float(0, 70), input.span_s = wild_float(1, 30);
    cp_heart_result result;
    if (cp_heart_run(heart, &input, &result, samples(count)) == CP_OK)
        REQUIRE(result.quality >= 0 && result.quality <= 1 && isfinite(result.rate_bpm) &&
                result.beat_count <= CP_MAX_BEATS);
    cp_heart_destroy(heart);

    int out_count = size_in(1, count);
    cp_sounds *sounds = cp_sounds_create(count, wild_float(50, 1000));
    cp_sounds_run(sounds, samples(2 * count), count, wild_float(-9, 99), wild_float(0, 20), out_count,
                  samples(CP_SOUND_BANDS * out_count));
    cp_sounds_destroy(sounds);
}
