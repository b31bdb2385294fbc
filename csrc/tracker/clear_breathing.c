/* A network has holes, so it has a floor: where it sees nobody, clear and lasting breathing is somebody all the same.
 * In 8,000 of the fit's scenes, this takes a thing or a bystander for a person in 3. */
#include "tracker/tracker.h"

#define LEAST_PEAK_DB 30.0f
#define LEAST_PROMINENCE_DB 13.5f
/* A turning fan is slower, and a hanging coat swings faster. */
#define SLOWEST_CLEAR_BPM 9.0f
#define FASTEST_CLEAR_BPM 31.0f
/* The motion goes on in the last second, and few of the last ones were bursts. */
#define MOST_FALL_DB 5.0f
#define LEAST_CALM_SHARE 0.87f
#define LEAST_AGE_S 9
#define CLEAR_S 15

static bool has_line(const cp_tracker *tracker, int prominence, int pitch, int cell) {
    float bpm = 60 * CP_LINE_HZ * 10 * expf(cp_feature_at(tracker, pitch, cell) / 3);
    return 5 * cp_feature_at(tracker, prominence, cell) > LEAST_PROMINENCE_DB && bpm > SLOWEST_CLEAR_BPM &&
           bpm < FASTEST_CLEAR_BPM;
}

int cp_find_clear_breathing(cp_tracker *tracker) {
    const cp_grid *grid = &tracker->map.grid;
    int cell = 0;
    for (int n = 1; n < grid->cells; n++)
        if (!cp_is_padding(grid, n) && cp_feature_at(tracker, CP_F_peak, n) > cp_feature_at(tracker, CP_F_peak, cell))
            cell = n;
    float fall_db = 10 * (cp_feature_at(tracker, CP_F_level, cell) - cp_feature_at(tracker, CP_F_own_travel_now, cell));
    bool is_steady = fall_db < MOST_FALL_DB && cp_feature_at(tracker, CP_F_calm_share, cell) / 3 > LEAST_CALM_SHARE;
    bool is_clear = tracker->map.seconds > LEAST_AGE_S && is_steady &&
                    10 * cp_feature_at(tracker, CP_F_peak, cell) > LEAST_PEAK_DB &&
                    (has_line(tracker, CP_F_prominence, CP_F_pitch, cell) ||
                     has_line(tracker, CP_F_speed_prominence, CP_F_speed_pitch, cell));
    tracker->clear_s = is_clear ? cp_imin(tracker->clear_s + 1, CLEAR_S) : 0;
    return tracker->clear_s == CLEAR_S ? cell : -1;
}
