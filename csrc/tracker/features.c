#include "tracker/features.h"

#define ROW(name) (features->rows + CP_F_##name * cells)
#define TRAVEL_STEPS 4
#define TRAVEL_ENDS 6
#define EXCURSION_STEPS 25

/* The chests of a middling car. */
static const float driver_m[3] = {0.38f, -0.26f, 0.68f}, rear_row_m[3] = {0.2f, 0.58f, 0.62f};

void cp_features_init(cp_features *features, cp_arena *arena, const cp_grid *grid) {
    features->rows = cp_arena_floats(arena, CP_CELL_FEATURES * grid->cells);
    features->lasting = cp_arena_floats(arena, (CP_LAST_LINE + 2) * grid->cells);
    features->work =
        cp_arena_floats(arena, (CP_SLOW_STEPS + 6) * grid->lanes + 2 * grid->radar->antennas * grid->radar->bins);
}

/* A road shakes the car hard, and wind or a person rocks it slowly. */
static void feel_car(const cp_frontend *front, float *shaking, float *rocking) {
    int count = cp_history_count(&front->accel, 3), lag = cp_round(0.3f * (float)front->accel.rate_hz);
    const float *accel = cp_history_last(&front->accel, count);
    float slow = 0, fast = 0;
    for (int i = 3 * lag + 3; i < 3 * count; i++) {
        float change = accel[i] + accel[i - 3] - accel[i - 3 * lag] - accel[i - 3 * lag - 3];
        slow += change * change, fast += (accel[i] - accel[i - 3]) * (accel[i] - accel[i - 3]);
    }
    *shaking = cp_max(cp_bels(slow / (float)count / 0.4f), 0),
    *rocking = cp_max(cp_bels(slow / (4 * fast + CP_TINY)), 0);
}

static void describe_setting(cp_features *features, const cp_motion_map *map, const cp_frontend *front,
                             const cp_car_signals *car, bool had_gap) {
    const cp_radar *radar = &front->radar;
    float values[CP_F_range] = {
        [CP_F_wavelength] = logf(radar->mm_per_rad),
        [CP_F_frame_rate] = 2 * logf((float)map->moving.rate_hz / 20),
        [CP_F_antennas] = logf((float)radar->antennas),
        [CP_F_span] = radar->has_range ? 2 * cp_min((float)radar->bins * radar->bin_m, 1.3f) : 0,
        [CP_F_cell_size] = radar->has_range ? 10 * cp_min(map->grid.cell_m, 0.2f) : 0,
        [CP_F_age] = logf(cp_min((float)map->seconds, 20)),
        [CP_F_has_mount] = radar->has_mount,
        [CP_F_tilt] = 2 * radar->tilt_sine,
        [CP_F_had_gap] = had_gap,
        [CP_F_has_accel] = radar->has_accel,
        [CP_F_locked] = (float)cp_iclamp(car->locked, -1, 1),
        [CP_F_door_open] = (float)cp_iclamp(car->door_open, -1, 1),
        [CP_F_car_moves] = (float)cp_iclamp(car->is_moving, -1, 1),
    };
    for (int n = 0; n < radar->antennas; n++) values[CP_F_antenna_lost] += front->self_check.antennas[n].is_lost;
    if (radar->has_accel) feel_car(front, values + CP_F_shaking, values + CP_F_rocking);
    for (int n = 0; n < CP_F_range; n++)
        for (int cell = 0; cell < map->grid.cells; cell++) features->rows[n * map->grid.cells + cell] = values[n];
}

static float range_to(const cp_radar *radar, const float *place_m) {
    const float *from = radar->mount_m;
    return hypotf(hypotf(place_m[0] - from[0], place_m[1] - from[1]), place_m[2] - from[2]);
}

static void describe_places(cp_features *features, const cp_motion_map *map) {
    const cp_grid *grid = &map->grid;
    const cp_radar *radar = grid->radar;
    int cells = grid->cells;
    float *moments = features->work, driver_range_m = range_to(radar, driver_m),
          rear_range_m = range_to(radar, rear_row_m);
    for (int n = 0; n < CP_MOMENTS; n++) cp_pool_lanes(grid, map->beams.moments + n * grid->lanes, moments + n * cells);
    for (int cell = 0; cell < cells; cell++) {
        cp_direction middle = cp_sector_middle(grid, cell / grid->stride);
        float share = moments[CP_SHARE * cells + cell], range_m = cp_cell_range_m(grid, cell), prior = 0.003f,
              place_m[3];
        cp_direction found = {(moments[CP_SIDE_MOMENT * cells + cell] + prior * middle.side) / (share + prior),
                              (moments[CP_UP_MOMENT * cells + cell] + prior * middle.up) / (share + prior)};
        float square = moments[CP_SQUARE_MOMENT * cells + cell] / (share + 1e-9f);
        ROW(range)[cell] = radar->has_range ? 3 * cp_clamp(range_m, 0, 2.5f) : 0;
        ROW(sector_side)[cell] = 4 * middle.side, ROW(sector_up)[cell] = 4 * middle.up;
        ROW(side)[cell] = 6 * found.side, ROW(up)[cell] = 6 * found.up;
        ROW(spread)[cell] = 8 * sqrtf(cp_max(square - found.side * found.side - found.up * found.up, 0));
        ROW(sector_share)[cell] = radar->antennas > 1 ? 2 * cp_bels(share + 1e-3f) : 0;
        ROW(newest_share)
        [cell] = radar->antennas > 1 ? 2 * cp_bels(moments[CP_NEWEST_SHARE * cells + cell] + 1e-3f) : 0;
        if (!radar->has_mount || !radar->has_range) continue;
        cp_cabin_place(radar, range_m, found, place_m);
        for (int axis = 0; axis < 3; axis++)
            (ROW(cabin_x) + axis * cells)[cell] = 4 * cp_clamp(place_m[axis], -1.5f, 1.5f);
        ROW(behind_driver)[cell] = 5 * cp_clamp(range_m - driver_range_m, -1, 1);
        ROW(behind_rear_row)[cell] = 5 * cp_clamp(range_m - rear_range_m, -1, 1);
    }
}

/* A row of lanes as a feature, over a reference. */
static void put(const cp_grid *grid, const float *lanes, float reference, float *row) {
    cp_pool_lanes(grid, lanes, row);
    for (int cell = 0; cell < grid->cells; cell++) row[cell] = cp_bels(row[cell] / reference + 0.1f);
}

static void describe_still(cp_features *features, const cp_motion_map *map, float noise) {
    const cp_grid *grid = &map->grid;
    int cells = grid->cells, width = grid->antenna_lanes;
    float *power = features->work, *change = power + grid->lanes;
    cp_zero(power, 2 * grid->lanes);
    for (int first = 0; first < map->raw.width; first += width) {
        for (int n = 0; n < width; n++) {
            float now = map->still[first + n], step = now - map->old_still[first + n];
            power[n] += now * now, change[n] += step * step;
        }
    }
    for (int n = width; n < grid->lanes; n++) power[n] = power[n - width], change[n] = change[n - width];
    put(grid, power, 10 * (float)grid->radar->antennas * noise, ROW(still));
    put(grid, change, (float)grid->radar->antennas * noise, ROW(still_change));
}

static void describe_fast(cp_features *features, const cp_motion_map *map) {
    static const float edges_hz[] = {0.3f, 1, 2.2f, 4.5f, 12};
    int cells = map->grid.cells, length = map->fast_doppler->length;
    float lines_per_hz = (float)length / (float)map->moving.rate_hz;
    for (int band = 0; band < 4; band++) {
        float *row = ROW(fast_1) + band * cells;
        int first = cp_iclamp(cp_round(edges_hz[band] * lines_per_hz), 1, length / 2 - 2);
        int end = cp_iclamp(cp_round(edges_hz[band + 1] * lines_per_hz), first + 1, length / 2);
        cp_zero(row, cells);
        for (int line = first; line < end; line++)
            cp_add_scaled(row, map->fast_spectra + line * cells, 1 / (float)(end - first), cells);
        for (int cell = 0; cell < cells; cell++) row[cell] = cp_bels(row[cell] + 0.1f);
    }
    for (int cell = 0; cell < cells; cell++) ROW(coherence)[cell] = 3 * map->coherence[cell];
}

/* Somebody who gets out in a hurry is too quick for the breathing stream, so this reads the faster one. */
CP_HOT static void describe_fastest(cp_features *features, const cp_motion_map *map, const cp_history *pulse) {
    const cp_grid *grid = &map->grid;
    int count = cp_history_count(pulse, 1), width = grid->antenna_lanes;
    float *power = features->work, *lanes = power + grid->lanes, *frame = lanes + map->raw.width;
    cp_zero(power, grid->lanes + map->raw.width + pulse->width);
    for (int age = 1; age < count; age++) {
        const float *row = cp_history_last(pulse, age), *last = row - pulse->width;
#pragma omp simd
        for (int n = 0; n < pulse->width; n++) frame[n] += (row[n] - last[n]) * (row[n] - last[n]);
    }
    cp_frame_to_lanes(grid, frame, lanes);
    for (int first = 0; first < map->raw.width; first += width) cp_add_scaled(power, lanes + first, 1, width);
    for (int n = width; n < grid->lanes; n++) power[n] = power[n - width];
    put(grid, power, 2 * (float)(count * grid->radar->antennas) * (float)pulse->rate_hz * map->noise_per_hz,
        features->rows + CP_F_fastest * grid->cells);
}

/* sum[width] = the mean square of the way that `steps` of rows cover, for the last `ends` places at which they end. */
CP_HOT static void sum_travel(const float *rows, int count, int width, int steps, int ends, float *sum) {
    ends = cp_imin(ends, count - steps + 1);
    for (int n = 0; n < width; n += 8) {
        cp_lanes total = {0};
        for (int end = count - ends; end < count; end++) {
            cp_lanes x = {0}, y = {0};
            for (int i = end - steps + 1; i <= end; i++)
                x += CP_LANES_AT(rows + 2 * i * width + n), y += CP_LANES_AT(rows + (2 * i + 1) * width + n);
            total += x * x + y * y;
        }
        *(cp_lanes *)(sum + n) = total / (float)ends;
    }
}

/* variance[width] of the path of the last few seconds, about the straight line through it. */
CP_HOT static void sum_excursion(const float *rows, int count, int width, float *variance) {
    int steps = cp_imin(count, EXCURSION_STEPS);
    for (int n = 0; n < width; n += 8) {
        cp_lanes total = {0};
        for (int part = 0; part < 2; part++) {
            cp_lanes at = {0}, sum = {0}, moment = {0}, squares = {0};
            for (int i = 0; i < steps; i++) {
                at += CP_LANES_AT(rows + (2 * (count - steps + i) + part) * width + n);
                sum += at, moment += ((float)i - 0.5f * (float)(steps - 1)) * at, squares += at * at;
            }
            total += squares - sum * sum / (float)steps - moment * moment * (12 / (float)(steps * (steps * steps - 1)));
        }
        *(cp_lanes *)(variance + n) = total / (float)steps;
    }
    for (int n = 0; n < width; n++) variance[n] = cp_max(variance[n], 0);
}

static void describe_now(cp_features *features, const cp_motion_map *map, float noise) {
    const cp_grid *grid = &map->grid;
    int cells = grid->cells, lanes = grid->lanes, count = map->slow_count;
    const float *speeds = cp_history_last(&map->speeds, count);
    float *sum = features->work;
    sum_travel(map->lane_steps, count, lanes, 1, CP_SLOW_HZ, sum), put(grid, sum, noise, ROW(steps_now));
    sum_travel(map->own_steps, count, lanes, 1, CP_SLOW_HZ, sum), put(grid, sum, noise, ROW(own_steps_now));
    sum_travel(map->own_steps, count, lanes, TRAVEL_STEPS, TRAVEL_ENDS, sum),
        put(grid, sum, noise, ROW(own_travel_now));
    sum_excursion(map->own_steps, count, lanes, sum), put(grid, sum, noise, ROW(own_excursion));
    sum_travel(speeds, count, cells, TRAVEL_STEPS, TRAVEL_ENDS, sum);
    sum_excursion(speeds, count, cells, sum + cells);
    for (int cell = 0; cell < cells; cell++) {
        ROW(speed_now)[cell] = cp_bels(sum[cell] / (TRAVEL_STEPS * TRAVEL_STEPS) + 1e-3f);
        ROW(excursion_mm)[cell] = cp_bels(sum[cells + cell] / (CP_SLOW_HZ * CP_SLOW_HZ) + 1e-4f);
    }
}

/* A small breath keeps to a straight line in the I/Q plane; noise and a deep one do not. */
CP_HOT static void describe_window(cp_features *features, const cp_motion_map *map, float noise) {
    const cp_grid *grid = &map->grid;
    int cells = grid->cells, lanes = grid->lanes, count = map->slow_count;
    float *straight = features->work, *fourths = straight + lanes, *power = fourths + lanes, *pooled = power + lanes;
    float weight = cp_sum(map->weights, count) + CP_TINY, strongest = CP_TINY;
    for (int n = 0; n < lanes; n += 8) {
        cp_lanes along = {0}, across = {0}, squares = {0}, sum = {0},
                 gain = 1 / (CP_LANES_AT(map->sources.whole + n) + CP_TINY);
        for (int i = 0; i < count; i++) {
            cp_lanes x = CP_LANES_AT(map->own_steps + 2 * i * lanes + n),
                     y = CP_LANES_AT(map->own_steps + (2 * i + 1) * lanes + n);
            cp_lanes share = map->weights[i] * gain, each = share * (x * x + y * y);
            along += share * (x * x - y * y), across += share * 2 * x * y, sum += each, squares += each * each;
        }
        for (int k = 0; k < 8; k++) {
            power[n + k] = sum[k] / gain[k], straight[n + k] = hypotf(along[k], across[k]) / gain[k];
            fourths[n + k] = squares[k] / (sum[k] + 1e-12f) / gain[k];
        }
    }
    const float *rows[] = {straight, fourths, power, map->sources.whole, map->sources.first};
    for (int n = 0; n < 5; n++) cp_pool_lanes(grid, rows[n], pooled + n * cells);
    for (int cell = 0; cell < cells; cell++) strongest = cp_max(strongest, pooled[3 * cells + cell]);
    for (int cell = 0; cell < cells; cell++) {
        float own = pooled[2 * cells + cell] + CP_TINY, whole = pooled[3 * cells + cell] + CP_TINY;
        ROW(level)[cell] = cp_bels(whole / weight / noise);
        ROW(under_strongest)[cell] = cp_bels(whole / strongest);
        ROW(own_share)[cell] = 2 * cp_bels(own / whole);
        ROW(first_share)[cell] = 3 * pooled[4 * cells + cell] / whole;
        ROW(calm_share)[cell] = 3 * weight / (float)count;
        ROW(straightness)[cell] = 2 * cp_bels(1.003f - pooled[cell] / own);
        ROW(burstiness)[cell] = 3 * cp_bels(pooled[cells + cell] / own * weight + 0.1f);
    }
}

/* At mmWave an echo is no linear copy of its source, but it speeds up and slows down with it. */
CP_HOT static void describe_likeness(cp_features *features, const cp_motion_map *map) {
    const cp_grid *grid = &map->grid;
    int cells = grid->cells, count = map->slow_count - 2;
    const float *speeds = cp_history_last(&map->speeds, map->slow_count);
    float *smooth = features->work, *powers = smooth + count * cells, *products = powers + cells;
    cp_zero(powers, cells), cp_zero(ROW(like_nearer), cells), cp_zero(ROW(like_other), cells);
    for (int i = 0; i < count; i++, speeds += 2 * cells) {
        float weight = sqrtf(map->weights[i + 1]), *row = smooth + i * cells;
#pragma omp simd
        for (int n = 0; n < cells; n++) {
            row[n] = weight * (speeds[n] + speeds[2 * cells + n] + speeds[4 * cells + n]);
            powers[n] += row[n] * row[n];
        }
    }
    for (int k = 0; k < CP_SOURCES && (!k || !isinf(map->sources.powers[k])); k++) {
        int source = cp_cell_of_lane(grid, map->sources.lanes[k]);
        for (int n = 0; n < cells; n += 8) {
            cp_lanes sum = {0};
            for (int i = 0; i < count; i++) sum += smooth[i * cells + source] * CP_LANES_AT(smooth + i * cells + n);
            *(cp_lanes *)(products + n) = sum;
        }
        for (int cell = 0; cell < cells; cell++) {
            float likeness = 3 * fabsf(products[cell]) / sqrtf(powers[cell] * powers[source] + CP_TINY);
            bool is_behind = cp_is_behind(grid, cell, source), is_weaker = ROW(level)[cell] < ROW(level)[source];
            float *row = is_behind && is_weaker ? ROW(like_nearer) : ROW(like_other);
            if (!k) ROW(like_first)[cell] = likeness;
            if (is_behind || cp_is_behind(grid, source, cell)) row[cell] = cp_max(row[cell], likeness);
        }
    }
}

void cp_describe_cells(cp_features *features, const cp_motion_map *map, const cp_frontend *front,
                       const cp_car_signals *car, bool had_gap) {
    float noise = CP_SLOW_HZ * map->noise_per_hz; /* of a slow step */
    describe_setting(features, map, front, car, had_gap);
    describe_places(features, map);
    describe_still(features, map, noise);
    describe_fast(features, map);
    describe_fastest(features, map, &front->pulse);
    describe_now(features, map, noise);
    describe_window(features, map, noise);
    describe_likeness(features, map);
    cp_describe_spectra(features, map);
}
