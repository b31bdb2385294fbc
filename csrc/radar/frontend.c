#include "radar/frontend.h"

#define LIGHT_M_PER_S 299792458.0
#define PULSE_HZ 40
#define LEAST_BREATHING_HZ 10
#define SOUNDS_HZ 400
#define ACCEL_HZ 100
#define CUTOFF 0.35f /* of the rate that is kept */
#define BODY_BIN_M 0.0514
#define MMWAVE_M 0.015f
#define CHEST_SPEED_MM_PER_S 8
/* Heart sounds move the skin by microns, and reach 25 Hz and more. */
#define SOUNDS_LEAST_FPS 60
#define SOUNDS_MOST_CELLS 64
#define MOST_ACCEL 1e4f

bool cp_format_is_valid(const cp_radar_format *format) {
    int antennas = cp_imax(format->antennas, 1);
    bool has_range = format->bin_m >= 1e-4 && format->bin_m <= 10 && fabs(format->range_start_m) <= 100;
    bool is_valid = format->fps >= 9.5 && format->fps <= 1050 && format->carrier_hz >= 1e9 &&
                    format->carrier_hz <= 3e11 && format->antennas >= 0 && antennas <= CP_MAX_ANTENNAS &&
                    format->bins >= (format->rf ? 16 : 1) && format->bins <= CP_MAX_CELLS / antennas &&
                    (format->bins == 1 || has_range) &&
                    (format->accel_hz == 0 || (format->accel_hz >= 10 && format->accel_hz <= 1e4));
    for (int n = 0; is_valid && n < format->antennas; n++)
        is_valid = fabsf(format->antennas_m[n][0]) <= 1 && fabsf(format->antennas_m[n][1]) <= 1;
    return is_valid;
}

static cp_radar describe(const cp_radar_format *format, const cp_mount *mount, int bins, double bin_m) {
    float wavelength_m = (float)(LIGHT_M_PER_S / format->carrier_hz);
    cp_radar radar = {
        .antennas = cp_imax(format->antennas, 1),
        .bins = bins,
        .is_mmwave = wavelength_m < MMWAVE_M,
        .has_range = format->bins > 1,
        .has_accel = format->accel_hz > 0,
        .range_start_m = format->bins > 1 ? (float)format->range_start_m : 1,
        .bin_m = (float)bin_m,
        .bin_step = cp_imax((int)(BODY_BIN_M / bin_m + 0.25), 1),
        .mm_per_rad = 1000 * wavelength_m / (4 * CP_PI_F),
        .breath_doppler_hz = 2e-3f * CHEST_SPEED_MM_PER_S / wavelength_m,
    };
    for (int n = 0; n < format->antennas; n++) {
        for (int axis = 0; axis < 2; axis++)
            radar.antennas_wavelengths[n][axis] = format->antennas_m[n][axis] / wavelength_m;
        radar.has_azimuth |= fabsf(radar.antennas_wavelengths[n][0] - radar.antennas_wavelengths[0][0]) > 0.1f;
        radar.has_elevation |= fabsf(radar.antennas_wavelengths[n][1] - radar.antennas_wavelengths[0][1]) > 0.1f;
    }
    if (!mount) return radar;
    radar.has_mount = true, cp_copy(radar.mount_m, mount->place_m, 3);
    radar.tilt_sine = sinf(mount->tilt_deg * CP_PI_F / 180), radar.tilt_cosine = cosf(mount->tilt_deg * CP_PI_F / 180);
    return radar;
}

static void init_stream(cp_history *stream, cp_arena *arena, int width, double in_hz, double delay_s,
                        double wanted_hz) {
    int step = cp_imax((int)lrint(in_hz / wanted_hz), 1);
    cp_history_init(stream, arena, width, in_hz, delay_s, step, step > 1 ? CUTOFF / (float)step : 0, CP_HISTORY_S);
}

static cp_downconverter *create_downconverter(cp_arena *arena, const cp_radar_format *format, int step) {
    int tap_count = 3 * step | 1;
    float *taps = cp_arena_floats(arena, tap_count);
    if (taps) cp_lowpass_taps(tap_count, 0.4f / (float)step, taps);
    double cycles_per_bin = 2 * format->carrier_hz * format->bin_m / LIGHT_M_PER_S;
    return cp_arena_need(arena, cp_downconverter_create(format->bins, cycles_per_bin, taps, tap_count, step));
}

static void init_accelerometer(cp_frontend *front, cp_arena *arena, double accel_hz) {
    float cutoff = (float)fmin(0.4 * front->pulse.rate_hz / accel_hz, 0.45);
    cp_history_init(&front->accel_filtered, arena, 3, accel_hz, 0, cp_imax((int)(accel_hz / ACCEL_HZ), 1), cutoff, 3);
    cp_history_init(&front->accel, arena, 3, front->pulse.rate_hz, front->pulse.delay_s, 1, 0, CP_HISTORY_S);
    front->accel_guard = cp_arena_need(arena, cp_guard_create(3, 1));
    front->accel_hz = accel_hz;
    front->accel_rows = cp_arena_floats(arena, 3 * ((int)accel_hz + 2));
}

void cp_frontend_init(cp_frontend *front, cp_arena *arena, const cp_radar_format *format, const cp_mount *mount) {
    double bin_m = format->bins > 1 ? format->bin_m : 1;
    int rf_step = format->rf ? cp_imax((int)lrint(BODY_BIN_M / bin_m), 1) : 1;
    *front = (cp_frontend){.fps = format->fps, .most_frames = (int)ceil(format->fps) + 1};
    const cp_radar radar = front->radar =
        describe(format, mount, (format->bins + rf_step - 1) / rf_step, bin_m * rf_step);
    int width = 2 * radar.antennas * radar.bins;
    front->raw_width = format->rf ? radar.antennas * format->bins : width;
    front->guard = cp_arena_need(arena, cp_guard_create(front->raw_width, (int)lrint(format->fps)));
    front->states = cp_arena_take(arena, (size_t)fmax(front->most_frames, format->accel_hz + 2), 1);
    front->rows = cp_arena_floats(arena, (front->most_frames + 2) * front->raw_width);
    front->glitches = (cp_glitch_filter){.width = front->raw_width, .mean = cp_arena_floats(arena, front->raw_width)};
    if (format->rf) {
        front->downconverter = create_downconverter(arena, format, rf_step);
        front->baseband = cp_arena_floats(arena, front->most_frames * width);
    }
    cp_self_check_init(&front->self_check, arena, &front->radar, front->most_frames);
    front->stored_echoes_db = cp_arena_floats(arena, radar.antennas * (1 + radar.bins));

    double delay_s = 1 / format->fps, breathing_hz = fmax(LEAST_BREATHING_HZ, 12 * (double)radar.breath_doppler_hz);
    init_stream(&front->pulse, arena, width, format->fps, delay_s, PULSE_HZ);
    front->breathing = lrint(front->pulse.rate_hz / breathing_hz) > 1 ? &front->slow : &front->pulse;
    if (front->breathing == &front->slow)
        init_stream(&front->slow, arena, width, front->pulse.rate_hz, front->pulse.delay_s, breathing_hz);
    if (radar.is_mmwave && format->fps >= SOUNDS_LEAST_FPS && width <= 2 * SOUNDS_MOST_CELLS)
        init_stream(&front->sounds, arena, width, format->fps, delay_s, SOUNDS_HZ);
    if (radar.has_accel) init_accelerometer(front, arena, format->accel_hz);
}

void cp_frontend_free(cp_frontend *front) {
    cp_guard_destroy(front->guard);
    cp_guard_destroy(front->accel_guard);
    cp_downconverter_destroy(front->downconverter);
    cp_history *streams[] = {&front->pulse, &front->slow, &front->sounds, &front->accel_filtered};
    for (int n = 0; n < 4; n++) cp_history_free(streams[n]);
}

static void take_accel(cp_frontend *front, const cp_second *second, int added) {
    int count = second->accel_count;
    for (int i = 0; i < 3 * count; i++)
        front->accel_rows[i] = fabsf(second->accel[i]) <= MOST_ACCEL ? second->accel[i] : NAN;
    if (cp_guard_run(front->accel_guard, front->accel_rows, count, front->states) >= 0)
        cp_history_feed(&front->accel_filtered, front->accel_rows, count);
    cp_zero(cp_history_extend(&front->accel, added), 3 * added);
    /* The newest instants lie inside the filter's delay, so they are done again a second later. */
    const cp_history *known = &front->accel_filtered;
    int known_count = cp_history_count(known, 3), redone = cp_history_count(&front->accel, 1.5f);
    double first =
        (cp_history_start_s(&front->accel, redone) - cp_history_start_s(known, known_count)) * known->rate_hz;
    cp_resample(cp_history_last(known, known_count), known_count, 3, first, known->rate_hz / front->accel.rate_hz,
                redone, cp_history_last(&front->accel, redone));
}

cp_frames_fault cp_frontend_run(cp_frontend *front, const cp_second *second) {
    int count = second->frame_count;
    cp_frames_fault fault = cp_take_frames(front, second->frames, count);
    const float *rows = front->rows + front->raw_width;
    if (front->downconverter) {
        cp_downconverter_run(front->downconverter, rows, count * front->radar.antennas, front->baseband);
        rows = front->baseband;
    }
    if (front->has_stored_echoes && front->gain > 0) {
        cp_self_check_restore(&front->self_check, 20 * (float)log10(front->gain), front->stored_echoes_db);
        front->has_stored_echoes = false;
    }
    fault = cp_self_check_run(&front->self_check, fault, &rows, count);
    int added = cp_history_feed(&front->pulse, rows, count);
    if (front->slow.rows) cp_history_feed(&front->slow, cp_history_last(&front->pulse, added), added);
    if (front->sounds.rows) cp_history_feed(&front->sounds, rows, count);
    if (front->radar.has_accel) take_accel(front, second, added);
    cp_copy(front->rows, front->rows + count * front->raw_width, 2 * front->raw_width);
    return fault;
}
