#include "tracker/beams.h"

/* Steps of the search, in sines. */
#define SIDE_STEPS 9
#define SIDE_STEP 0.1f
#define UP_STEPS 4
#define UP_STEP 0.2f
/* Doppler cells on each side of zero. At mmWave they are 0.6 Hz apart, and a breath fills these. */
#define DOPPLER_REACH 6
#define MEMORY_S 8.0f
/* A mix of two people fits no one direction. Its weight is its fit to the power of this over the antennas. */
#define FIT_POWER 20.0f
/* Motion that is weaker than this share of the range's is not worth a null. */
#define LOADING 0.015f
/* The sector's middle counts as much as this share of the motion. */
#define PRIOR_SHARE 0.004f

static void steer(const cp_radar *radar, cp_direction direction, float *vector) {
    float middle[2] = {0};
    for (int n = 0; n < 2 * radar->antennas; n++)
        middle[n % 2] += radar->antennas_wavelengths[n / 2][n % 2] / (float)radar->antennas;
    for (int n = 0; n < radar->antennas; n++) {
        const float *place = radar->antennas_wavelengths[n];
        float angle = 2 * CP_PI_F * ((place[0] - middle[0]) * direction.side + (place[1] - middle[1]) * direction.up);
        vector[2 * n] = cosf(angle), vector[2 * n + 1] = sinf(angle);
    }
}

void cp_beams_init(cp_beams *beams, cp_arena *arena, const cp_grid *grid, int doppler_length) {
    const cp_radar *radar = grid->radar;
    int antennas = radar->antennas, most = (2 * SIDE_STEPS + 1) * (2 * UP_STEPS + 1);
    *beams = (cp_beams){grid, .moments = cp_arena_floats(arena, CP_MOMENTS * grid->lanes)};
    if (antennas == 1) return;
    beams->directions = cp_arena_take(arena, (size_t)most, sizeof(cp_direction));
    beams->steering = cp_arena_floats(arena, 2 * antennas * most);
    beams->signatures = cp_arena_floats(arena, 2 * antennas * grid->lanes);
    beams->weights = cp_arena_floats(arena, 2 * antennas * grid->lanes);
    beams->covariance = cp_arena_floats(arena, 2 * antennas * antennas * grid->antenna_lanes);
    beams->noise = cp_arena_floats(arena, grid->antenna_lanes);
    beams->doppler = cp_arena_need(arena, cp_doppler_create(doppler_length, antennas * grid->antenna_lanes));
    /* Outwards from the axis, so that of two directions that a sparse array cannot tell apart, the nearer wins. */
    for (int up = 0; !arena->has_failed && up <= 2 * UP_STEPS * radar->has_elevation; up++) {
        for (int side = 0; side <= 2 * SIDE_STEPS * radar->has_azimuth; side++) {
            cp_direction direction = {SIDE_STEP * (float)(side % 2 ? -(side + 1) / 2 : side / 2),
                                      UP_STEP * (float)(up % 2 ? -(up + 1) / 2 : up / 2)};
            if (hypotf(direction.side, direction.up) > 1) continue;
            steer(radar, direction, beams->steering + 2 * antennas * beams->direction_count);
            beams->directions[beams->direction_count++] = direction;
        }
    }
}

void cp_beams_free(cp_beams *beams) { cp_doppler_destroy(beams->doppler); }

/* One Doppler cell of eight lanes. */
typedef struct {
    cp_lanes real[CP_MAX_ANTENNAS], imag[CP_MAX_ANTENNAS], power;
} snapshot;

CP_INLINE void take_snapshot(const cp_beams *beams, int line, int first, snapshot *found) {
    const cp_doppler *doppler = beams->doppler;
    int at = (line + doppler->length) % doppler->length * doppler->lanes + first;
    found->power = (cp_lanes){0};
    for (int n = 0; n < beams->grid->radar->antennas; n++, at += beams->grid->antenna_lanes) {
        found->real[n] = CP_LANES_AT(doppler->real + at), found->imag[n] = CP_LANES_AT(doppler->imag + at);
        found->power += found->real[n] * found->real[n] + found->imag[n] * found->imag[n];
    }
}

CP_INLINE void find_directions(const cp_beams *beams, const snapshot *given, int *best) {
    int antennas = beams->grid->radar->antennas;
    float highest[8] = {0};
    for (int direction = 0; direction < beams->direction_count; direction++) {
        const float *steering = beams->steering + 2 * antennas * direction;
        cp_lanes parts[4] = {{0}};
        for (int n = 0; n < antennas; n++) {
            parts[0] += steering[2 * n] * given->real[n], parts[1] += steering[2 * n + 1] * given->imag[n];
            parts[2] += steering[2 * n] * given->imag[n], parts[3] += steering[2 * n + 1] * given->real[n];
        }
        cp_lanes real = parts[0] + parts[1], imag = parts[2] - parts[3], power = real * real + imag * imag;
#pragma omp simd
        for (int n = 0; n < 8; n++) {
            best[n] = power[n] > 1.0001f * highest[n] ? direction : best[n];
            highest[n] = cp_max(highest[n], power[n]);
        }
    }
}

/* `gain` turns its power into a share of the running mean. */
CP_INLINE void add_to_sector(cp_beams *beams, const snapshot *given, int n, int direction, int antenna_lane, float gain,
                             float newest_gain) {
    const cp_grid *grid = beams->grid;
    int antennas = grid->radar->antennas, lanes = grid->lanes;
    const float *steering = beams->steering + 2 * antennas * direction;
    cp_direction found = beams->directions[direction];
    int lane = cp_sector_of(grid, found) * grid->antenna_lanes + antenna_lane;
    float real = 0, imag = 0;
    for (int k = 0; k < antennas; k++) {
        real += steering[2 * k] * given->real[k][n] + steering[2 * k + 1] * given->imag[k][n];
        imag += steering[2 * k] * given->imag[k][n] - steering[2 * k + 1] * given->real[k][n];
    }
    float fit = (real * real + imag * imag) / ((float)antennas * given->power[n] + CP_TINY);
    float weight = powf(fit, FIT_POWER / (float)antennas), share = gain * weight * given->power[n];
    beams->moments[CP_SHARE * lanes + lane] += share;
    beams->moments[CP_SIDE_MOMENT * lanes + lane] += share * found.side;
    beams->moments[CP_UP_MOMENT * lanes + lane] += share * found.up;
    beams->moments[CP_SQUARE_MOMENT * lanes + lane] += share * (found.side * found.side + found.up * found.up);
    beams->moments[CP_NEWEST_SHARE * lanes + lane] += newest_gain * weight * given->power[n];
    for (int k = 0; k < antennas; k++) {
        float *sum = beams->signatures + 2 * k * lanes + lane, x = given->real[k][n], y = given->imag[k][n];
        sum[0] += gain * weight * (x * real + y * imag), sum[lanes] += gain * weight * (y * real - x * imag);
    }
}

/* Each second counts alike, whatever its power, so that a burst does not steer the beams for long. */
CP_HOT static void add_second(cp_beams *beams, int first, float noise, float fresh) {
    int antennas = beams->grid->radar->antennas, stride = beams->grid->antenna_lanes;
    int reach = cp_imin(DOPPLER_REACH, beams->doppler->length / 5);
    snapshot snapshots[2 * DOPPLER_REACH + 1];
    cp_lanes total = (cp_lanes){0} + noise;
    for (int line = -reach; line <= reach; line++) {
        snapshot *taken = snapshots + reach + line;
        take_snapshot(beams, line, first, taken);
        total += taken->power;
    }
    cp_lanes gain = fresh / total;
    *(cp_lanes *)(beams->noise + first) += gain * noise * (float)(2 * reach + 1);
    for (const snapshot *each = snapshots; each <= snapshots + 2 * reach; each++) {
        int best[8] = {0};
        bool is_clear[8], has_any = false;
        for (int n = 0; n < 8; n++)
            has_any |= is_clear[n] = each->power[n] > cp_max(1.5f * (float)antennas * noise, 0.004f * total[n]);
        if (has_any) find_directions(beams, each, best);
        for (int n = 0; n < 8; n++)
            if (is_clear[n]) add_to_sector(beams, each, n, best[n], first + n, gain[n], gain[n] / fresh);
        for (int a = 0; a < antennas; a++) {
            cp_lanes x = gain * each->real[a], y = gain * each->imag[a];
            for (int b = 0; b <= a; b++) {
                float *sum = beams->covariance + 2 * (a * antennas + b) * stride + first;
                *(cp_lanes *)sum += x * each->real[b] + y * each->imag[b];
                *(cp_lanes *)(sum + stride) += y * each->real[b] - x * each->imag[b];
            }
        }
    }
}

/* A complex Cholesky factor for eight lanes at once, with the inverse of its diagonal on that. */
typedef struct {
    cp_lanes real[CP_MAX_ANTENNAS][CP_MAX_ANTENNAS], imag[CP_MAX_ANTENNAS][CP_MAX_ANTENNAS];
} factor;

CP_INLINE void factorise(const cp_beams *beams, int first, factor *f) {
    int antennas = beams->grid->radar->antennas, stride = beams->grid->antenna_lanes;
    for (int a = 0; a < antennas; a++) {
        for (int b = 0; b <= a; b++) {
            const float *given = beams->covariance + 2 * (a * antennas + b) * stride + first;
            cp_lanes real = CP_LANES_AT(given), imag = CP_LANES_AT(given + stride);
            for (int k = 0; k < b; k++) {
                real -= f->real[a][k] * f->real[b][k] + f->imag[a][k] * f->imag[b][k];
                imag -= f->imag[a][k] * f->real[b][k] - f->real[a][k] * f->imag[b][k];
            }
            if (b < a) f->real[a][b] = real * f->real[b][b], f->imag[a][b] = imag * f->real[b][b];
            for (int n = 0; b == a && n < 8; n++)
                f->real[a][a][n] = 1 / sqrtf(cp_max(real[n], 0) + LOADING + beams->noise[first + n]);
        }
    }
}

/* Capon's beam, for the signature that was measured; so the channels need no calibration. */
CP_HOT static void form_beams(cp_beams *beams, int first) {
    const cp_grid *grid = beams->grid;
    int antennas = grid->radar->antennas, lanes = grid->lanes;
    factor f;
    factorise(beams, first, &f);
    for (int sector = 0, lane = first; sector < grid->sectors; sector++, lane += grid->antenna_lanes) {
        cp_lanes real[CP_MAX_ANTENNAS], imag[CP_MAX_ANTENNAS], length = {0};
        cp_lanes prior = PRIOR_SHARE + 0.3f * CP_LANES_AT(beams->noise + first);
        float middle[2 * CP_MAX_ANTENNAS];
        steer(grid->radar, cp_sector_middle(grid, sector), middle);
        for (int a = 0; a < antennas; a++) {
            real[a] = CP_LANES_AT(beams->signatures + 2 * a * lanes + lane) + prior * middle[2 * a];
            imag[a] = CP_LANES_AT(beams->signatures + (2 * a + 1) * lanes + lane) + prior * middle[2 * a + 1];
            for (int k = 0; k < a; k++) {
                real[a] -= f.real[a][k] * real[k] - f.imag[a][k] * imag[k];
                imag[a] -= f.real[a][k] * imag[k] + f.imag[a][k] * real[k];
            }
            real[a] *= f.real[a][a], imag[a] *= f.real[a][a];
        }
        for (int a = antennas - 1; a >= 0; a--) {
            for (int k = a + 1; k < antennas; k++) {
                real[a] -= f.real[k][a] * real[k] + f.imag[k][a] * imag[k];
                imag[a] -= f.real[k][a] * imag[k] - f.imag[k][a] * real[k];
            }
            real[a] *= f.real[a][a], imag[a] *= f.real[a][a];
            length += real[a] * real[a] + imag[a] * imag[a];
        }
        for (int n = 0; n < 8; n++) length[n] = 1 / sqrtf(length[n] + CP_TINY);
        for (int a = 0; a < antennas; a++) {
            *(cp_lanes *)(beams->weights + 2 * a * lanes + lane) = real[a] * length;
            *(cp_lanes *)(beams->weights + (2 * a + 1) * lanes + lane) = imag[a] * length;
        }
    }
}

void cp_beams_update(cp_beams *beams, const float *rows, int count, float noise) {
    const cp_grid *grid = beams->grid;
    int antennas = grid->radar->antennas;
    if (antennas == 1) return;
    beams->seconds = cp_imin(beams->seconds + 1, (int)MEMORY_S);
    float fresh = 1 / (float)beams->seconds;
    cp_scale(beams->moments, 1 - fresh, CP_NEWEST_SHARE * grid->lanes);
    cp_zero(beams->moments + CP_NEWEST_SHARE * grid->lanes, grid->lanes);
    cp_scale(beams->signatures, 1 - fresh, 2 * antennas * grid->lanes);
    cp_scale(beams->covariance, 1 - fresh, 2 * antennas * antennas * grid->antenna_lanes);
    cp_scale(beams->noise, 1 - fresh, grid->antenna_lanes);
    cp_doppler_transform(beams->doppler, rows, count, NULL);
    for (int first = 0; first < grid->antenna_lanes; first += 8)
        add_second(beams, first, noise, fresh), form_beams(beams, first);
}

CP_HOT void cp_beams_apply(const cp_beams *beams, const float *rows, int count, float *out) {
    const cp_grid *grid = beams->grid;
    int antennas = grid->radar->antennas, lanes = grid->lanes, part = antennas * grid->antenna_lanes;
    if (antennas == 1) cp_copy(out, rows, 2 * count * lanes);
    for (int lane = 0; antennas > 1 && lane < lanes; lane += 8) {
        for (int row = 0; row < count; row++) {
            const float *in = rows + 2 * row * part + lane % grid->antenna_lanes, *weights = beams->weights + lane;
            cp_lanes parts[4] = {{0}};
            for (int n = 0; n < antennas; n++, in += grid->antenna_lanes, weights += 2 * lanes) {
                cp_lanes x = CP_LANES_AT(in), y = CP_LANES_AT(in + part);
                parts[0] += CP_LANES_AT(weights) * x, parts[1] += CP_LANES_AT(weights + lanes) * y;
                parts[2] += CP_LANES_AT(weights) * y, parts[3] += CP_LANES_AT(weights + lanes) * x;
            }
            *(cp_lanes *)(out + 2 * row * lanes + lane) = parts[0] + parts[1];
            *(cp_lanes *)(out + (2 * row + 1) * lanes + lane) = parts[2] - parts[3];
        }
    }
}
