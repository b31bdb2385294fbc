#include "fuzz.h"

#include <stdbool.h>

#define MOST_VALUES_A_SECOND 40000
#define TWO_PI 6.2831853f

typedef struct {
    float bin, sine, strength, breath_hz, heart_hz, breath_rad, pulse_rad;
} chest;

static cp_radar_format some_format(void) {
    static const double carriers_hz[] = {1e9, 7.29e9, 24e9, 60e9, 3e11};
    cp_radar_format format = {.fps = any() % 3 ? 9.5 + size_in(0, 600) / 10.0 : size_in(10, 1050)};
    format.carrier_hz = carriers_hz[any() % 5];
    format.antennas = any() % 2 ? size_in(0, 1) : any() % 2 ? 3 : size_in(2, CP_MAX_ANTENNAS);
    int most_bins = 1 + (int)(MOST_VALUES_A_SECOND / 2 / format.fps) / (format.antennas + 1);
    format.rf = most_bins > 16 && any() % 4 == 0;
    format.bins = size_in(format.rf ? 16 : 1, format.rf || any() % 8 == 0 || most_bins < 40 ? most_bins : 40);
    format.range_start_m = any() % 4 ? 0.2f : wild_float(-100, 100);
    format.bin_m = any() % 4 ? (format.rf ? 0.0064f : 0.05f) : powf(10, wild_float(-4, 1));
    format.accel_hz = any() % 2 ? 0 : any() % 4 ? 100 : 10 + size_in(0, 99900) / 10.0;
    /* In a row, scattered, or all at one place. */
    for (int n = 0, layout = size_in(0, 3); n < format.antennas && layout; n++) {
        format.antennas_m[n][0] = layout < 3 ? (float)(n * 1.5e8 / format.carrier_hz) : (float)size_in(-99, 99) / 99;
        format.antennas_m[n][1] = layout < 3 ? 0 : (float)size_in(-99, 99) / 99;
    }
    return format;
}

static void try_wild_format(void) {
    cp_radar_format format = {.fps = wild_float(5, 100),
                              .carrier_hz = wild_float(5e8f, 4e11f),
                              .bins = wild_int(1, 40),
                              .range_start_m = wild_float(-200, 200),
                              .bin_m = wild_float(0, 11),
                              .rf = wild_int(0, 1),
                              .antennas = wild_int(0, CP_MAX_ANTENNAS + 1),
                              .antennas_m = {{wild_float(-1, 1), wild_float(-1, 1)}},
                              .accel_hz = wild_float(0, 200)};
    cp_monitor_destroy(cp_monitor_create(&format));
}

static cp_monitor *some_monitor(const cp_radar_format *format) {
    cp_mount mount = {{wild_float(-1, 1), wild_float(-1.5f, 1.5f), wild_float(0, 1.4f)}, wild_float(-90, 180)};
    return any() % 2 ? cp_monitor_create(format) : cp_monitor_create_mounted(format, &mount);
}

/* Chests that breathe, since noise alone finds nobody and so reaches neither rate. */
static void render(const cp_radar_format *format, const chest *chests, int people, long first, int count, float noise,
                   float *frames) {
    int antennas = format->antennas ? format->antennas : 1, parts = format->rf ? 1 : 2;
    float reach = format->rf ? 12 : 1.5f, per_m = (float)(TWO_PI * format->carrier_hz / 3e8);
    for (int i = 0; i < count * antennas * format->bins * parts; i++)
        frames[i] = noise * ((float)(any() % 1000) / 1000 - 0.5f);
    for (const chest *who = chests; who < chests + people; who++)
        for (int row = 0; row < count * antennas; row++) {
            float time_s = (float)((double)(first + row / antennas) / format->fps);
            float beat = fmodf(time_s * who->heart_hz, 1) - 0.5f;
            float phase = who->breath_rad * sinf(TWO_PI * who->breath_hz * time_s) +
                          who->pulse_rad * expf(-100 * beat * beat) +
                          per_m * who->sine * format->antennas_m[row % antennas][0];
            for (int bin = (int)fmaxf(who->bin - 2 * reach, 0); bin < format->bins && bin < who->bin + 2 * reach;
                 bin++) {
                float echo = who->strength * expf(-powf(((float)bin - who->bin) / reach, 2));
                float *value = frames + (row * format->bins + bin) * parts;
                value[0] += echo * cosf(phase + (format->rf ? 2 * per_m * (float)(bin * format->bin_m) : 0));
                if (!format->rf) value[1] += echo * sinf(phase);
            }
        }
}

static void damage(float *values, int count, int width) {
    int from = size_in(0, count * width - 1), to = size_in(from, count * width), kind = size_in(0, 4);
    float wild = (float[]){NAN, INFINITY, -3e38f, 1e-38f, 1e19f, 0}[any() % 6];
    for (int i = from; i < to; i += kind == 0 ? width : 1)
        values[i] = kind < 2    ? wild
                    : kind == 2 ? values[i] * wild
                    : kind == 3 ? values[i % width]
                                : copysignf(1, values[i]);
}

static void check_rate(cp_rate rate) {
    REQUIRE(rate.quality >= 0 && rate.quality <= 1);
    REQUIRE(rate.reason == CP_REASON_NONE ? rate.bpm > 0 && rate.bpm < 250 : isnan(rate.bpm));
}

static void check_reading(const cp_reading *reading, int end_s) {
    REQUIRE(reading->occupant_count >= 0 && reading->occupant_count <= CP_MAX_OCCUPANTS);
    for (int n = 0; n < reading->occupant_count; n++) {
        const cp_occupant *who = reading->occupants + n;
        REQUIRE(who->id > (n ? who[-1].id : 0) && !isinf(who->range_m) && !(fabsf(who->azimuth_deg) > 90.01f));
        REQUIRE(!(fabsf(who->elevation_deg) > 90.01f) && who->is_child >= CP_NO && who->is_child <= CP_YES);
        check_rate(who->breathing);
        check_rate(who->heart);
        REQUIRE(who->interval_count >= 0 && who->interval_count <= CP_MAX_INTERVALS);
        for (const cp_interval *beat = who->intervals; beat < who->intervals + who->interval_count; beat++)
            REQUIRE(beat->length_ms > 0 && beat->length_ms < 1e4f && beat->end_s > 0 && beat->end_s <= end_s);
    }
}

void fuzz_monitor(void) {
    try_wild_format();
    cp_radar_format format = some_format();
    cp_monitor *monitor = some_monitor(&format);
    if (any() % 4 == 0) cp_monitor_set_least_quality(monitor, wild_float(0, 1), wild_float(0, 1));
    chest chests[10];
    int people = any() % 4 ? size_in(1, 2) : size_in(0, 10);
    for (chest *who = chests; who < chests + people; who++)
        *who = (chest){.bin = (float)size_in(0, format.bins - 1),
                       .sine = (float)size_in(-10, 10) / 10,
                       .strength = (float)size_in(1, 10),
                       .breath_hz = (float)size_in(3, 90) / 60,
                       .heart_hz = (float)size_in(20, 220) / 60,
                       .breath_rad = (float)size_in(1, 40) / 10,
                       .pulse_rad = (float)size_in(0, 20) / 100};

    int width = (format.antennas ? format.antennas : 1) * format.bins * (format.rf ? 1 : 2);
    int calm_s = size_in(0, 30), seconds = monitor ? size_in(5, 45) : 1;
    float scale = any() % 4 ? 1 : powf(10, (float)size_in(-38, 38)), noise = (float)size_in(0, 20) / 100;
    cp_reading *reading = room(1, sizeof *reading);
    for (int second = 0; second < seconds; second++) {
        long first = (long)ceil(second * format.fps);
        int count = (int)((long)ceil((second + 1) * format.fps) - first);
        int accel_count = (int)(ceil((second + 1) * format.accel_hz) - ceil(second * format.accel_hz));
        bool is_wild = second >= calm_s && any() % 3 == 0;
        if (is_wild && any() % 4 == 0) count += size_in(-2, 2), accel_count += accel_count ? size_in(-2, 2) : 0;
        if (is_wild && any() % 8 == 0) people = size_in(0, people);
        float *frames = is_wild && any() % 4 == 0 ? samples(count * width) : NULL;
        if (!frames) render(&format, chests, people, first, count, noise, frames = room(count * width, sizeof(float)));
        for (int i = 0; i < count * width; i++) frames[i] *= scale;
        float *accel = accel_count ? samples(3 * accel_count) : NULL;
        if (is_wild) damage(frames, count, width);
        if (is_wild && accel && any() % 2) damage(accel, accel_count, 3);
        cp_car_signals car = {wild_int(CP_NO, CP_YES), wild_int(CP_NO, CP_YES), wild_int(CP_NO, CP_YES)};
        if (any() % 8 == 0) cp_monitor_set_car(monitor, &car);
        cp_second given = {frames, count, accel, accel_count, wild_int(0, 1)};
        if (cp_monitor_run(monitor, &given, reading) == CP_OK) check_reading(reading, second + 1);
    }
    cp_monitor_destroy(monitor);
}
