#include "tracker/motion_map.h"

#define FAST_S 1.6f
/* The loopback filter takes for still what has not changed for this long. */
#define STILL_S 1.2f
#define OLD_STILL_S 12.0f
/* The noise is read between these shares of the frame rate, in the quietest lanes. */
#define NOISE_FROM 0.15f
#define NOISE_TO 0.3f
#define QUIET_QUANTILE 0.2f
#define NOISE_FALL_S 2.0f
#define NOISE_RISE_S 12.0f
/* A stretch counts less if it has more than this many times the power of the last few seconds. */
#define BURST_RATIO 3.5f
#define RECENT_S 7
#define FIRST_BREATH_LINE 3
#define LAST_BREATH_LINE 30

void cp_motion_map_init(cp_motion_map *map, cp_arena *arena, const cp_radar *radar, double rate_hz) {
    *map = (cp_motion_map){cp_grid_of(radar), .had_gap = true};
    const cp_grid *grid = &map->grid;
    int width = 2 * radar->antennas * grid->antenna_lanes, fast_length = 16;
    while ((float)fast_length < 0.8f * FAST_S * (float)rate_hz) fast_length *= 2;
    cp_beams_init(&map->beams, arena, grid, fast_length);
    cp_sources_init(&map->sources, arena, grid);
    float **frames[] = {&map->still, &map->old_still, &map->last_slow};
    for (int n = 0; n < 3; n++) *frames[n] = cp_arena_floats(arena, width);
    cp_history_init(&map->raw, arena, width, rate_hz, 0, 1, 0, FAST_S);
    cp_history_init(&map->moving, arena, width, rate_hz, 0, 1, 0, FAST_S);
    cp_history_init(&map->steps, arena, width, CP_SLOW_HZ, 0, 1, 0, (float)CP_SLOW_STEPS / CP_SLOW_HZ);
    cp_history_init(&map->speeds, arena, 2 * grid->cells, CP_SLOW_HZ, 0, 1, 0, (float)CP_SLOW_STEPS / CP_SLOW_HZ);
    map->fast = cp_arena_floats(arena, 2 * fast_length * grid->lanes);
    map->lane_steps = cp_arena_floats(arena, 2 * CP_SLOW_STEPS * grid->lanes);
    map->own_steps = cp_arena_floats(arena, 2 * CP_SLOW_STEPS * grid->lanes);
    map->coherence = cp_arena_floats(arena, grid->cells);
    map->fast_spectra = cp_arena_floats(arena, fast_length / 2 * grid->cells);
    map->slow_spectra = cp_arena_floats(arena, CP_SLOW_LINES * grid->cells);
    map->speed_spectra = cp_arena_floats(arena, CP_SLOW_LINES * grid->cells);
    map->breathing = cp_arena_floats(arena, grid->lanes);
    map->fast_doppler = cp_arena_need(arena, cp_doppler_create(fast_length, grid->lanes));
    map->slow_doppler = cp_arena_need(arena, cp_doppler_create(CP_SLOW_LENGTH, grid->lanes));
    map->speed_doppler = cp_arena_need(arena, cp_doppler_create(CP_SLOW_LENGTH, grid->cells));
    map->work = cp_arena_floats(arena, (cp_imax(CP_SLOW_LINES, fast_length / 2) + 2) * grid->lanes + width);
}

void cp_motion_map_free(cp_motion_map *map) {
    cp_beams_free(&map->beams);
    cp_doppler_destroy(map->fast_doppler), cp_doppler_destroy(map->slow_doppler),
        cp_doppler_destroy(map->speed_doppler);
}

/* A triangle that is two steps wide, and ends this far before the newest row. */
static void slow_frame(const cp_history *raw, float before_s, float *frame) {
    float half = (float)raw->rate_hz / CP_SLOW_HZ, middle = before_s * (float)raw->rate_hz + half - 0.5f, sum = 0;
    cp_zero(frame, raw->width);
    for (int age = cp_imax((int)(middle - half), 0); (float)age < middle + half; age++) {
        float weight = cp_max(half - fabsf((float)age - middle), 0);
        cp_add_scaled(frame, cp_history_last(raw, cp_imin(age + 1, raw->end)), weight, raw->width);
        sum += weight;
    }
    cp_scale(frame, 1 / sum, raw->width);
}

/* After a gap, the past is made to end where the new frames begin, so that no step shows. */
static void take_rows(cp_motion_map *map, const cp_history *stream, int count) {
    int width = map->raw.width;
    if (map->had_gap) map->raw.end = 0;
    float *rows = cp_history_extend(&map->raw, count);
    for (int row = 0; row < count; row++)
        cp_frame_to_lanes(&map->grid, cp_history_last(stream, count - row), rows + row * width);
    if (map->had_gap) {
        slow_frame(&map->raw, 1 - 1.0f / CP_SLOW_HZ, map->last_slow), cp_copy(map->still, map->last_slow, width);
        if (!map->seconds) cp_copy(map->old_still, map->still, width);
    }
    cp_clutter_remove(map->still, width, 1 - 1 / (STILL_S * (float)stream->rate_hz), rows, count,
                      cp_history_extend(&map->moving, count));
    cp_scale(map->old_still, 1 - 1 / OLD_STILL_S, width),
        cp_add_scaled(map->old_still, map->still, 1 / OLD_STILL_S, width);
    for (int n = CP_SLOW_HZ - 1; n >= 0; n--) {
        float *step = cp_history_extend(&map->steps, 1);
        slow_frame(&map->raw, (float)n / CP_SLOW_HZ, map->work);
        for (int i = 0; i < width; i++) step[i] = map->work[i] - map->last_slow[i];
        cp_copy(map->last_slow, map->work, width);
    }
}

static void take_fast_spectra(cp_motion_map *map) {
    const cp_grid *grid = &map->grid;
    int length = map->fast_doppler->length, lanes = grid->lanes, live = 0;
    int first = cp_round(NOISE_FROM * (float)length), last = cp_round(NOISE_TO * (float)length);
    float rate_hz = (float)map->moving.rate_hz, *levels = map->work + length / 2 * lanes;
    cp_doppler_transform(map->fast_doppler, map->fast, map->fast_count, NULL);
    cp_doppler_power(map->fast_doppler, map->work);
    cp_zero(levels, lanes);
    for (int line = first; line <= last; line++) cp_add_scaled(levels, map->work + line * lanes, 1, lanes);
    for (int lane = 0; lane < lanes; lane++)
        if (levels[lane] > 0) levels[live++] = levels[lane];
    /* Rounding is the noise of frames that have no other. */
    float least = 1e-14f * cp_dot(map->still, map->still, map->raw.width) / rate_hz + 1e-22f;
    float noise = live ? cp_quantile(levels, live, QUIET_QUANTILE) / (2 * rate_hz * (float)(last - first + 1)) : 0;
    float rise = map->seconds ? logf(cp_max(noise, least) / map->noise_per_hz) : 0;
    map->noise_per_hz = map->seconds ? map->noise_per_hz : cp_max(noise, least);
    map->noise_per_hz *= expf(rise > 0 ? cp_min(rise, 2) / NOISE_RISE_S : rise / NOISE_FALL_S);
    for (int line = 0; line < length / 2; line++)
        cp_pool_lanes(grid, map->work + line * lanes, map->fast_spectra + line * grid->cells);
    cp_scale(map->fast_spectra, 1 / (2 * rate_hz * map->noise_per_hz), length / 2 * grid->cells);
}

/* The pulse-pair estimate of each cell's Doppler shift. It needs no circle, and shrinks to 0 in noise. */
CP_HOT static void add_speeds(cp_motion_map *map, int count) {
    const cp_grid *grid = &map->grid;
    int lanes = grid->lanes, cells = grid->cells;
    float *along = map->work, *across = along + lanes, *power = across + lanes, *pooled = power + lanes;
    float rate_hz = (float)map->moving.rate_hz, gain = rate_hz * grid->radar->mm_per_rad;
    cp_zero(map->coherence, cells);
    for (int n = 0; n < CP_SLOW_HZ; n++) {
        int end = map->fast_count - count + (n + 1) * count / CP_SLOW_HZ;
        int first = cp_imax(end - cp_round(1.5f * rate_hz / CP_SLOW_HZ), 1);
        cp_zero(along, 3 * lanes);
        for (const float *row = map->fast + 2 * first * lanes; row < map->fast + 2 * end * lanes; row += 2 * lanes) {
#pragma omp simd
            for (int i = 0; i < lanes; i++) {
                float x = row[i], y = row[lanes + i], last_x = row[i - 2 * lanes], last_y = row[i - lanes];
                along[i] += x * last_x + y * last_y, across[i] += y * last_x - x * last_y;
                power[i] += 0.5f * (x * x + y * y + last_x * last_x + last_y * last_y);
            }
        }
        for (int k = 0; k < 3; k++) cp_pool_lanes(grid, along + k * lanes, pooled + k * cells);
        float *speeds = cp_history_extend(&map->speeds, 1),
              noise = 2 * (float)(end - first) * rate_hz * map->noise_per_hz;
#pragma omp simd
        for (int i = 0; i < cells; i++) {
            float share = 1 / (pooled[2 * cells + i] + noise + CP_TINY);
            speeds[i] = gain * pooled[cells + i] * share, speeds[cells + i] = 0;
            map->coherence[i] += pooled[i] * share / CP_SLOW_HZ;
        }
    }
}

static void weigh_steps(cp_motion_map *map) {
    int count = map->slow_count, width = 2 * map->grid.lanes, seconds = cp_imin(count / CP_SLOW_HZ, RECENT_S);
    float powers[CP_SLOW_STEPS], smooth[CP_SLOW_STEPS], recent[RECENT_S];
    for (int i = 0; i < count; i++) powers[i] = cp_dot(map->lane_steps + i * width, map->lane_steps + i * width, width);
    for (int n = 0; n < seconds; n++)
        recent[n] = cp_sum(powers + count - (n + 1) * CP_SLOW_HZ, CP_SLOW_HZ) / CP_SLOW_HZ;
    float most = BURST_RATIO * cp_quantile(recent, seconds, 0.5f) + CP_TINY;
    cp_smooth(powers, count, 0.35f * CP_SLOW_HZ, smooth);
    for (int i = 0; i < count; i++) map->weights[i] = smooth[i] > most ? powf(most / smooth[i], 1.3f) : 1;
}

static void take_slow_spectra(cp_motion_map *map) {
    const cp_grid *grid = &map->grid;
    int count = map->slow_count;
    float window[CP_SLOW_STEPS];
    /* The window leans towards the present. */
    for (int i = 0; i < count; i++) {
        float share = ((float)i + 0.5f) / (float)count;
        window[i] =
            sqrtf(map->weights[i] * cp_min(share / 0.4f, 1) * cp_min((1 - share) / 0.15f, 1)) * cp_min(share / 0.2f, 1);
    }
    cp_scale(window, 1 / sqrtf(cp_dot(window, window, count) + CP_TINY), count);
    cp_doppler_transform(map->slow_doppler, map->own_steps, count, window);
    cp_doppler_power(map->slow_doppler, map->work);
    cp_zero(map->breathing, grid->lanes);
    for (int line = 1; line < CP_SLOW_LINES; line++) {
        /* What the triangle and the steps make of white noise. */
        float cosine = cosf(CP_PI_F * (float)line / CP_SLOW_LINES), *powers = map->work + line * grid->lanes;
        float noise = 2 * CP_SLOW_HZ * map->noise_per_hz * (2 + cosine) / 3 * (2 - 2 * cosine);
        cp_scale(powers, 1 / noise, grid->lanes);
        cp_pool_lanes(grid, powers, map->slow_spectra + line * grid->cells);
        if (line >= FIRST_BREATH_LINE && line <= LAST_BREATH_LINE)
            cp_add_scaled(map->breathing, powers, cp_min((float)(line * line) / 36, 1) / LAST_BREATH_LINE, grid->lanes);
    }
    cp_doppler_transform(map->speed_doppler, cp_history_last(&map->speeds, count), count, window);
    cp_doppler_power(map->speed_doppler, map->speed_spectra);
}

void cp_motion_map_update(cp_motion_map *map, const cp_history *stream, int count) {
    take_rows(map, stream, count);
    map->fast_count = cp_imin(cp_history_count(&map->moving, FAST_S), map->fast_doppler->length);
    map->slow_count = cp_imin(map->steps.end, CP_SLOW_STEPS);
    const float *moving = cp_history_last(&map->moving, map->fast_count);
    cp_beams_update(&map->beams, moving, map->fast_count, map->noise_per_hz * (float)stream->rate_hz + CP_TINY);
    cp_beams_apply(&map->beams, moving, map->fast_count, map->fast);
    take_fast_spectra(map);
    add_speeds(map, cp_imin(count, map->fast_count));
    cp_beams_apply(&map->beams, cp_history_last(&map->steps, map->slow_count), map->slow_count, map->lane_steps);
    weigh_steps(map);
    cp_cancel_sources(&map->sources, &map->grid, map->lane_steps, map->weights, map->slow_count, map->own_steps);
    take_slow_spectra(map);
    map->seconds = cp_imin(map->seconds + 1, 1000), map->had_gap = false;
}
