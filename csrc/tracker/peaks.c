/* From the network's word on each cell to a few places. Each cell votes for where the nearest chest is. */
#include "dsp/network.h"
#include "tracker/tracker.h"

/* Two chests cannot be nearer to each other. */
#define BODY_M 0.28f
#define LEAST_PRESENCE -4.0f

float cp_apart_m(const cp_peak *one, const cp_peak *other) {
    float turn = hypotf(one->direction.side - other->direction.side, one->direction.up - other->direction.up);
    return hypotf(one->range_m - other->range_m, turn * 0.5f * (one->range_m + other->range_m));
}

static cp_peak vote_of(const cp_tracker *tracker, int cell) {
    const cp_grid *grid = &tracker->map.grid;
    const cp_radar *radar = grid->radar;
    return (cp_peak){
        cell,
        cp_cell_range_m(grid, cell) +
            (radar->has_range ? 0.1f * cp_clamp(cp_output_at(tracker, CP_O_behind, cell), -3, 3) : 0),
        {radar->has_azimuth ? cp_clamp(0.25f * cp_output_at(tracker, CP_O_side, cell), -1, 1) : 0,
         radar->has_elevation ? cp_clamp(0.25f * cp_output_at(tracker, CP_O_up, cell), -1, 1) : 0},
        cp_output_at(tracker, CP_O_near, cell),
    };
}

static float rank_of(const cp_tracker *tracker, int cell) {
    return cp_output_at(tracker, CP_O_middle, cell) + cp_min(cp_output_at(tracker, CP_O_near, cell), 0);
}

static bool is_taken(const cp_tracker *tracker, const cp_peak *vote) {
    for (int n = 0; n < tracker->peak_count; n++)
        if (cp_apart_m(tracker->peaks + n, vote) < BODY_M) return true;
    return false;
}

void cp_find_tracker_peaks(cp_tracker *tracker) {
    const cp_grid *grid = &tracker->map.grid;
    float *ranks = tracker->features.work;
    for (int cell = 0; cell < grid->cells; cell++) {
        bool may_be = cell % grid->stride < grid->ranges && cp_output_at(tracker, CP_O_near, cell) > LEAST_PRESENCE;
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
