/* What the tracker's network is told about each cell. Ratios of power are in tens of decibels. */
#ifndef CP_FEATURES_H
#define CP_FEATURES_H

#include "radar/frontend.h"
#include "tracker/motion_map.h"

/* clang-format off */
#define CP_CELL_FEATURE_LIST(X) \
    /* The radar and the car, alike in all cells. A signal that is not known is 0. */ \
    X(wavelength) X(frame_rate) X(antennas) X(span) X(cell_size) X(age) X(has_mount) X(tilt) X(antenna_lost) \
    X(had_gap) X(has_accel) X(shaking) X(rocking) X(locked) X(door_open) X(car_moves) \
    /* Where the cell is, and where its motion comes from. */ \
    X(range) X(sector_side) X(sector_up) X(side) X(up) X(spread) X(sector_share) X(newest_share) \
    X(cabin_x) X(cabin_y) X(cabin_z) X(behind_driver) X(behind_rear_row) \
    /* Its still echo, and its motion in the last second or two, over the noise. */ \
    X(still) X(still_change) X(fast_1) X(fast_2) X(fast_3) X(fast_4) X(fastest) X(coherence) \
    X(steps_now) X(own_steps_now) X(own_travel_now) X(own_excursion) X(speed_now) X(excursion_mm) \
    /* Its slow motion over the window, and how much of that is an echo. */ \
    X(level) X(under_strongest) X(own_share) X(first_share) X(calm_share) X(straightness) X(burstiness) \
    X(like_first) X(like_nearer) X(like_other) \
    /* The spectrum of its own slow motion. */ \
    X(band_1) X(band_2) X(band_3) X(band_4) X(band_5) X(band_6) X(band_7) X(band_8) \
    X(pitch) X(peak) X(prominence) X(overtone) X(pitch_change) X(lasting_peak) X(lasting_pitch) \
    /* The line that all cells together show best. */ \
    X(common_pitch) X(common_prominence) X(at_common_pitch) \
    /* The spectrum of its speed. */ \
    X(speed_1) X(speed_2) X(speed_3) X(speed_4) X(speed_5) X(speed_pitch) X(speed_prominence) X(depth_mm) \
    X(speed_at_first_pitch)
/* clang-format on */

#define CP_CELL_FEATURE(name) CP_F_##name,
enum { CP_CELL_FEATURE_LIST(CP_CELL_FEATURE) CP_CELL_FEATURES };

/* Rates of breathing lie between these lines of the slow spectra: 4.7 and 84 a minute. */
#define CP_FIRST_LINE 2
#define CP_LAST_LINE 36

typedef struct {
    float *rows;    /* [CP_CELL_FEATURES][cells] */
    float *lasting; /* [CP_LAST_LINE + 2][cells]: a running mean of the spectra, over their floors */
    float *work;
} cp_features;

void cp_features_init(cp_features *features, cp_arena *arena, const cp_grid *grid);
void cp_describe_cells(cp_features *features, const cp_motion_map *map, const cp_frontend *front,
                       const cp_car_signals *car, bool had_gap);
/* The features from `band_1` on. */
void cp_describe_spectra(cp_features *features, const cp_motion_map *map);

CP_INLINE float cp_bels(float ratio) { return cp_clamp(0.1f * cp_decibels(ratio), -4, 7.9f); }

#endif
