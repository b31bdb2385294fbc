/* From the network's word on each cell to a few places. Each cell votes for where the nearest chest is. */
#include "tracker/tracker.h"

/* Two chests cannot be nearer to each other. */
#define BODY_M 0.28f
#define CHEST_M 0.13f
/* Log odds. */
#define LEAST_PRESENCE -4.0f
#define CLEAR_PRESENCE 4.5f
/* Of the sines of a cell's directions. */
#define CLEAR_SPREAD 0.06f

float cp_apart_m(const cp_peak *one, const cp_peak *other) {
    float turn = hypotf(one->direction.side - other->direction.side, one->direction.up - other->direction.up);
    return hypotf(one->range_m - other->range_m, turn * 0.5f * (one->range_m + other->range_m));
}

/* The network leans towards the places of seats. Without a mount, motion from one clear direction is taken as measured.
 */
static cp_direction direction_of(const cp_tracker *tracker, int cell) {
    const cp_radar *radar = tracker->map.grid.radar;
    float spread = cp_feature_at(tracker, CP_F_spread, cell) / 8;
    float measured = radar->has_mount ? 0 : 1 / (1 + powf(spread / CLEAR_SPREAD, 4)), sines[2];
    for (int n = 0; n < 2; n++)
        sines[n] = cp_clamp(measured * cp_feature_at(tracker, CP_F_side + n, cell) / 6 +
                                (1 - measured) * cp_output_at(tracker, CP_O_side + n, cell) / 4,
                            -1, 1);
    return (cp_direction){radar->has_azimuth ? sines[0] : 0, radar->has_elevation ? sines[1] : 0};
}

/* Without a mount, the network's range is drawn towards the strongest breathing near it. */
static float range_of(const cp_tracker *tracker, int cell) {
    const cp_grid *grid = &tracker->map.grid;
    if (!grid->radar->has_range) return cp_cell_range_m(grid, cell);
    float range_m = cp_cell_range_m(grid, cell) + 0.1f * cp_clamp(cp_output_at(tracker, CP_O_behind, cell), -3, 3);
    float moment = 0, total = 1;
    for (int n = 0; n < grid->antenna_lanes && !grid->radar->has_mount; n++) {
        int lane = cell / grid->stride * grid->antenna_lanes + n;
        float behind_m = cp_bin_range_m(grid->radar, cp_bin_of_lane(grid, lane)) - range_m;
        if (cp_is_padding(grid, n) || fabsf(behind_m) > CHEST_M) continue;
        moment += tracker->map.breathing[lane] * behind_m, total += tracker->map.breathing[lane];
    }
    return range_m + moment / total;
}

static cp_peak vote_of(const cp_tracker *tracker, int cell) {
    return (cp_peak){cell, range_of(tracker, cell), direction_of(tracker, cell),
                     cp_output_at(tracker, CP_O_near, cell)};
}

static float rank_of(const cp_tracker *tracker, int cell) {
    return cp_output_at(tracker, CP_O_middle, cell) + cp_min(cp_output_at(tracker, CP_O_near, cell), 0);
}

static bool is_taken(const cp_tracker *tracker, const cp_peak *vote) {
    for (int n = 0; n < tracker->peak_count; n++)
        if (cp_apart_m(tracker->peaks + n, vote) < BODY_M) return true;
    return false;
}

static void take_votes(cp_tracker *tracker) {
    const cp_grid *grid = &tracker->map.grid;
    float *ranks = tracker->features.work;
    for (int cell = 0; cell < grid->cells; cell++) {
        bool may_be = !cp_is_padding(grid, cell) && cp_output_at(tracker, CP_O_near, cell) > LEAST_PRESENCE;
        ranks[cell] = may_be ? rank_of(tracker, cell) : -INFINITY;
    }
    for (tracker->peak_count = 0; tracker->peak_count < CP_MAX_PEAKS;) {
        int best = 0;
        for (int cell = 1; cell < grid->cells; cell++) best = ranks[cell] > ranks[best] ? cell : best;
        if (!(ranks[best] > -INFINITY)) break;
        cp_peak vote = vote_of(tracker, best);
        ranks[best] = -INFINITY;
        if (!is_taken(tracker, &vote)) tracker->peaks[tracker->peak_count++] = vote;
    }
}

static float odds_of_anybody(const cp_tracker *tracker) {
    const cp_grid *grid = &tracker->map.grid;
    float odds = CP_TINY;
    for (int cell = 0; cell < grid->cells; cell++)
        if (!cp_is_padding(grid, cell)) odds += expf(cp_clamp(cp_output_at(tracker, CP_O_anybody, cell), -30, 30));
    return logf(odds);
}

void cp_find_tracker_peaks(cp_tracker *tracker) {
    int clear_cell = cp_find_clear_breathing(tracker);
    float anybody = odds_of_anybody(tracker), best = -INFINITY;
    take_votes(tracker);
    for (cp_peak *peak = tracker->peaks; peak < tracker->peaks + tracker->peak_count; peak++)
        peak->presence = cp_min(peak->presence, anybody), best = cp_max(best, peak->presence);
    if (clear_cell < 0 || best > CLEAR_PRESENCE) return;
    if (!tracker->peak_count) tracker->peaks[tracker->peak_count++] = vote_of(tracker, clear_cell);
    tracker->peaks[0].presence = CLEAR_PRESENCE;
}
