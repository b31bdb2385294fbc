/* The tracker's grid. A cell is about 10 cm of range in one sector of direction, and holds one or two lanes: range bins
 * about 5 cm apart, seen through that sector's beam. With one antenna there is one sector, and no beam.
 *
 * Rows of cells are [sectors][stride], rows of lanes [sectors][depth][stride], and rows of one antenna [depth][stride].
 * What lies beyond `ranges` in a stride is padding. */
#ifndef CP_GRID_H
#define CP_GRID_H

#include "radar/description.h"

typedef struct {
    const cp_radar *radar;
    int ranges, stride, depth, sectors;
    int cells, antenna_lanes, lanes;
    float cell_m;
} cp_grid;

/* The sines of a direction: towards the array's x, and its y. */
typedef struct {
    float side, up;
} cp_direction;

cp_grid cp_grid_of(const cp_radar *radar);
int cp_sector_of(const cp_grid *grid, cp_direction direction);
cp_direction cp_sector_middle(const cp_grid *grid, int sector);
/* cells[cells] = the mean of each cell's lanes. */
void cp_pool_lanes(const cp_grid *grid, const float *lanes, float *cells);
/* A frame [antennas][bins][2] as lanes[2][antennas][antenna_lanes], real parts first. */
void cp_frame_to_lanes(const cp_grid *grid, const float *frame, float *lanes);
/* Where a range and a direction lie in the cabin, for a radar with a mount. */
void cp_cabin_place(const cp_radar *radar, float range_m, cp_direction direction, float place_m[3]);

CP_INLINE float cp_elevation_deg(cp_direction direction) { return asinf(direction.up) * 180 / CP_PI_F; }
CP_INLINE float cp_azimuth_deg(cp_direction direction) {
    float level = sqrtf(1.0001f - direction.up * direction.up);
    return asinf(cp_clamp(direction.side / level, -1, 1)) * 180 / CP_PI_F;
}
/* Of a cell or a lane. */
CP_INLINE bool cp_is_padding(const cp_grid *grid, int index) { return index % grid->stride >= grid->ranges; }
CP_INLINE int cp_cell_of_lane(const cp_grid *grid, int lane) {
    return lane / grid->antenna_lanes * grid->stride + lane % grid->stride;
}
CP_INLINE int cp_bin_of_lane(const cp_grid *grid, int lane) {
    int step = lane % grid->stride * grid->depth + lane % grid->antenna_lanes / grid->stride;
    return cp_imin(step * grid->radar->bin_step, grid->radar->bins - 1);
}
CP_INLINE float cp_cell_range_m(const cp_grid *grid, int cell) {
    float steps = (float)(cell % grid->stride) + 0.5f - 0.5f / (float)grid->depth;
    return grid->radar->range_start_m + steps * grid->cell_m;
}

#endif
