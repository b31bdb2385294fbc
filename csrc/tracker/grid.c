#include "tracker/grid.h"

#define CELL_M 0.1f
/* The outer rear seats lie at sines of 0.25 and more from any mount in the middle of the car. */
#define SIDE_EDGE 0.13f
/* A radar that looks down has the front row on one side of its axis, and the rear row on the other. */
#define LEAST_DOWNWARD_SINE 0.75f

cp_grid cp_grid_of(const cp_radar *radar) {
    float step_m = radar->bin_m * (float)radar->bin_step;
    int steps = (radar->bins + radar->bin_step - 1) / radar->bin_step;
    cp_grid grid = {radar, .depth = radar->has_range ? cp_iclamp(cp_round(CELL_M / step_m), 1, 2) : 1};
    grid.ranges = (steps + grid.depth - 1) / grid.depth;
    grid.stride = (grid.ranges + 7) / 8 * 8;
    grid.sectors = radar->has_azimuth ? 3 : 1;
    if (radar->has_azimuth && radar->has_elevation && radar->has_mount && radar->tilt_sine > LEAST_DOWNWARD_SINE)
        grid.sectors = 6;
    grid.cells = grid.sectors * grid.stride;
    grid.antenna_lanes = grid.depth * grid.stride;
    grid.lanes = grid.sectors * grid.antenna_lanes;
    grid.cell_m = step_m * (float)grid.depth;
    return grid;
}

int cp_sector_of(const cp_grid *grid, cp_direction direction) {
    if (grid->sectors == 1) return 0;
    return (direction.side > -SIDE_EDGE) + (direction.side > SIDE_EDGE) + 3 * (grid->sectors == 6 && direction.up > 0);
}

cp_direction cp_sector_middle(const cp_grid *grid, int sector) {
    if (grid->sectors == 1) return (cp_direction){0};
    return (cp_direction){0.4f * (float)(sector % 3 - 1), grid->sectors == 6 ? (sector < 3 ? -0.4f : 0.5f) : 0};
}

CP_HOT void cp_pool_lanes(const cp_grid *grid, const float *lanes, float *cells) {
    int stride = grid->stride, second = (grid->depth - 1) * stride;
    for (int sector = 0; sector < grid->sectors; sector++, lanes += grid->antenna_lanes, cells += stride) {
#pragma omp simd
        for (int n = 0; n < stride; n++) cells[n] = 0.5f * (lanes[n] + lanes[second + n]);
    }
}

void cp_frame_to_lanes(const cp_grid *grid, const float *frame, float *lanes) {
    const cp_radar *radar = grid->radar;
    float *imag = lanes + radar->antennas * grid->antenna_lanes;
    for (int antenna = 0; antenna < radar->antennas; antenna++, frame += 2 * radar->bins) {
        for (int k = 0; k < grid->depth; k++, lanes += grid->stride, imag += grid->stride) {
            for (int n = 0; n < grid->ranges; n++) {
                int bin = cp_imin((n * grid->depth + k) * radar->bin_step, radar->bins - 1);
                lanes[n] = frame[2 * bin], imag[n] = frame[2 * bin + 1];
            }
        }
    }
}

void cp_cabin_place(const cp_radar *radar, float range_m, cp_direction direction, float place_m[3]) {
    float ahead = sqrtf(cp_max(1 - direction.side * direction.side - direction.up * direction.up, 0));
    place_m[0] = radar->mount_m[0] + range_m * direction.side;
    place_m[1] = radar->mount_m[1] + range_m * (ahead * radar->tilt_cosine + direction.up * radar->tilt_sine);
    place_m[2] = radar->mount_m[2] + range_m * (direction.up * radar->tilt_cosine - ahead * radar->tilt_sine);
}
