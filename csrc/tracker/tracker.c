#include "tracker/tracker.h"

/* Log odds. A tentative track begins at the first, and is somebody once what exceeds the doubt has added up. */
#define TENTATIVE -2.0f
/* One bin tells the network little, so there more is left to the vital signs. */
#define TENTATIVE_IN_ONE_BIN -4.0f
#define PULSE_IN_ONE_BIN 4.5f
#define DOUBT 1.5f
#define FOUND_SUM 4.0f
/* To miss the only one in a locked car is far worse than to find one too many. One bin holds one person at most. */
#define DOUBT_IF_ALONE 0.6f
/* What a pulse adds, or breaths that are nobody else's. In a locked car they may be a bystander's, and add nothing. */
#define VITAL_SIGNS 2.5f
/* Under this a person is unseen, and over the next they are being confirmed. */
#define UNSEEN -0.5f
#define CONFIRMING 4.0f
#define CONFIRMING_S 10.0f
/* A track follows a peak this near. Once it is unseen it goes further, since one body must not become two people. */
#define FOLLOW_M 0.3f
#define HANDOVER_M 0.6f
/* With one antenna, what moves this near to a person cannot be told from their belly or their knees. */
#define LIMB_M 0.35f
#define PLACE_S 4.0f
/* A confirmed person may be unseen for this long beside others, whose echo they may have been. */
#define MOST_UNSEEN_S 20.0f
/* A departure shows for this long, so the car may be locked by then. */
#define DEPARTURE_S 10
#define DEPARTED 0.0f
/* In this long without frames, anybody may have left. */
#define LONG_BLIND_S 5
/* Their breathing is looked for from this far before the chest to this far behind it. */
#define BEFORE_M 0.13f
#define BEHIND_M 0.2f
/* Another lane must be this much stronger, so that the view does not flicker. */
#define LANE_LEAD 1.5f

void cp_tracker_init(cp_tracker *tracker, cp_arena *arena, const cp_frontend *front) {
    cp_motion_map_init(&tracker->map, arena, &front->radar, front->breathing->rate_hz);
    cp_features_init(&tracker->features, arena, &tracker->map.grid);
    cp_cell_network_init(&tracker->network, arena, &tracker->map.grid);
}

void cp_tracker_free(cp_tracker *tracker) { cp_motion_map_free(&tracker->map); }

static float least_tentative(const cp_tracker *tracker) {
    return tracker->map.grid.radar->has_range ? TENTATIVE : TENTATIVE_IN_ONE_BIN;
}

static void move_to(cp_track *track, const cp_peak *peak, float share) {
    cp_peak *at = &track->at;
    at->cell = peak->cell, at->presence = peak->presence;
    at->range_m += share * (peak->range_m - at->range_m);
    at->direction.side += share * (peak->direction.side - at->direction.side);
    at->direction.up += share * (peak->direction.up - at->direction.up);
}

/* Pairs tracks and peaks, the nearest pair first. A peak has at least this presence. */
static void pair_up(cp_tracker *tracker, float least_presence, float reach_m, bool *has_peak, bool *has_track) {
    bool takes_tentative = least_presence < UNSEEN;
    for (;;) {
        int best_track = -1, best_peak = -1;
        float nearest_m = reach_m;
        for (int n = 0; n < CP_MAX_OCCUPANTS; n++) {
            bool is_free = tracker->tracks[n].id && !has_peak[n] && (tracker->tracks[n].number || takes_tentative);
            for (int k = 0; k < tracker->peak_count && is_free; k++) {
                float apart_m = cp_apart_m(&tracker->tracks[n].at, tracker->peaks + k);
                if (!has_track[k] && tracker->peaks[k].presence > least_presence && apart_m < nearest_m)
                    nearest_m = apart_m, best_track = n, best_peak = k;
            }
        }
        if (best_track < 0) return;
        has_peak[best_track] = has_track[best_peak] = true;
        move_to(tracker->tracks + best_track, tracker->peaks + best_peak, nearest_m < FOLLOW_M ? 1 / PLACE_S : 1);
    }
}

static void choose_lane(const cp_motion_map *map, cp_track *track) {
    const cp_grid *grid = &map->grid;
    int first = track->at.cell / grid->stride * grid->antenna_lanes, best = first + track->at.cell % grid->stride;
    float most = -1;
    for (int lane = first; lane < first + grid->antenna_lanes; lane++) {
        float behind_m = cp_bin_range_m(grid->radar, cp_bin_of_lane(grid, lane)) - track->at.range_m;
        float power = map->breathing[lane] * (lane == track->lane ? LANE_LEAD : 1);
        if (!cp_is_padding(grid, lane) && behind_m > -BEFORE_M && behind_m < BEHIND_M && power > most)
            most = power, best = lane;
    }
    track->lane = best, track->power = map->breathing[best];
}

static bool may_be_a_limb(const cp_tracker *tracker, const cp_track *track) {
    for (const cp_track *other = tracker->tracks; other < tracker->tracks + CP_MAX_OCCUPANTS; other++)
        if (cp_is_somebody(other) && !other->unseen_s && cp_apart_m(&other->at, &track->at) < LIMB_M)
            return !tracker->map.grid.radar->has_azimuth;
    return false;
}

static void listen(cp_tracker *tracker, cp_track *track, bool has_peak, bool is_parked, float doubt) {
    for (int n = 0; n < CP_CELL_OUTPUTS; n++) track->says[n] = cp_output_at(tracker, n, track->at.cell);
    /* What the cell says without a peak of its own is about a neighbour. */
    if (!has_peak) track->at.presence = cp_min(track->says[CP_O_near], least_tentative(tracker));
    float vital_signs = VITAL_SIGNS * (track->has_pulse || track->has_breaths);
    if (track->has_pulse && !tracker->map.grid.radar->has_range) vital_signs = PULSE_IN_ONE_BIN;
    float presence = track->at.presence + (has_peak && !is_parked ? vital_signs : 0);
    track->unseen_s = presence > (track->number ? UNSEEN : least_tentative(tracker)) ? 0 : track->unseen_s + 1;
    track->is_leaving = track->unseen_s && track->says[CP_O_departure] > DEPARTED && tracker->shut_s < DEPARTURE_S;
    track->age_s = cp_imin(track->age_s + 1, 1000),
    track->evidence = cp_clamp(track->evidence + presence - doubt, 0, FOUND_SUM);
    if (!track->number && track->evidence >= FOUND_SUM && !may_be_a_limb(tracker, track))
        track->number = ++tracker->last_number;
    if (track->number && (track->at.presence > CONFIRMING || track->has_pulse) && !track->unseen_s)
        track->confirmation = cp_min(track->confirmation + 1 / CONFIRMING_S, 1.5f);
    choose_lane(&tracker->map, track);
}

static bool has_ended(const cp_track *track, bool are_others_seen) {
    if (!track->unseen_s || track->is_leaving) return false;
    if (track->confirmation < 1) return !track->evidence;
    return are_others_seen && !track->is_held && track->unseen_s > MOST_UNSEEN_S;
}

/* A free record; or that of the weakest tentative track, if the peak is stronger; or -1. */
static int record_for(const cp_tracker *tracker, const cp_peak *peak) {
    int best = -1;
    float weakest = peak->presence - 1;
    for (int n = 0; n < CP_MAX_OCCUPANTS; n++) {
        const cp_track *track = tracker->tracks + n;
        if (!track->id) return n;
        if (!track->number && track->at.presence < weakest) best = n, weakest = track->at.presence;
    }
    return best;
}

static void follow_peaks(cp_tracker *tracker, bool is_parked) {
    bool has_peak[CP_MAX_OCCUPANTS] = {false}, has_track[CP_MAX_PEAKS] = {false}, is_anyone_seen = false,
         has_anyone_left = false;
    bool is_alone = (is_parked && !tracker->was_anyone_seen) || !tracker->map.grid.radar->has_range;
    pair_up(tracker, UNSEEN, FOLLOW_M, has_peak, has_track);
    pair_up(tracker, DOUBT_IF_ALONE, HANDOVER_M, has_peak, has_track);
    pair_up(tracker, least_tentative(tracker), FOLLOW_M, has_peak, has_track);
    for (int k = 0; k < tracker->peak_count; k++) {
        int n = has_track[k] || tracker->peaks[k].presence < least_tentative(tracker)
                    ? -1
                    : record_for(tracker, tracker->peaks + k);
        if (n >= 0)
            tracker->tracks[n] = (cp_track){++tracker->last_id, tracker->peaks[k], .lane = -1}, has_peak[n] = true;
    }
    for (int n = 0; n < CP_MAX_OCCUPANTS; n++) {
        cp_track *track = tracker->tracks + n;
        bool was_leaving = track->is_leaving;
        if (track->id) listen(tracker, track, has_peak[n], is_parked, is_alone ? DOUBT_IF_ALONE : DOUBT);
        if (track->id && was_leaving && (track->unseen_s || !track->confirmation))
            track->id = 0, has_anyone_left |= track->confirmation >= 1;
        is_anyone_seen |= cp_is_somebody(track) && !track->unseen_s;
    }
    for (cp_track *track = tracker->tracks; track < tracker->tracks + CP_MAX_OCCUPANTS; track++) {
        if (has_ended(track, is_anyone_seen)) track->id = 0;
        /* What was never sure may have been the echo of whoever left, or a thing that the engine shook. */
        if (has_anyone_left && !track->confirmation) track->is_leaving = true;
    }
    tracker->was_anyone_seen = is_anyone_seen;
}

void cp_tracker_step(cp_tracker *tracker, const cp_frontend *front, const cp_car_signals *car, bool is_shut) {
    int count = (int)(front->breathing->total - tracker->rows_taken);
    tracker->rows_taken = front->breathing->total;
    tracker->shut_s = is_shut ? cp_imin(tracker->shut_s + 1, DEPARTURE_S) : 0;
    if (front->self_check.is_blind) {
        tracker->map.had_gap = true, tracker->blind_s = cp_imin(tracker->blind_s + !is_shut, LONG_BLIND_S);
        return;
    }
    for (int n = 0; n < CP_MAX_OCCUPANTS && tracker->blind_s == LONG_BLIND_S; n++) tracker->tracks[n].confirmation = 0;
    bool had_gap = tracker->map.had_gap;
    cp_car_signals known = *car;
    if (is_shut && !known.locked && !known.is_moving) known.locked = CP_YES;
    tracker->blind_s = 0;
    cp_motion_map_update(&tracker->map, front->breathing, count);
    cp_describe_cells(&tracker->features, &tracker->map, front, &known, had_gap);
    cp_cell_network_step(&tracker->network, tracker->features.rows);
    cp_find_tracker_peaks(tracker);
    follow_peaks(tracker, known.locked == CP_YES && known.is_moving != CP_YES);
}

int cp_aim_at(const cp_tracker *tracker, const cp_track *track, int nearer, int further, cp_aim *aim) {
    const cp_grid *grid = &tracker->map.grid;
    int first = track->lane / grid->antenna_lanes * grid->antenna_lanes;
    int own = track->lane % grid->stride * grid->depth + track->lane % grid->antenna_lanes / grid->stride;
    aim->count = 0;
    for (int step = cp_imax(own - nearer, 0); step <= own + further; step++) {
        int bin = step * grid->radar->bin_step, lane = first + step % grid->depth * grid->stride + step / grid->depth;
        if (step > own && bin >= grid->radar->bins) break;
        float *weights = aim->weights[aim->count];
        for (int n = 0; n < 2 * grid->radar->antennas; n++)
            weights[n] = grid->radar->antennas > 1 ? tracker->map.beams.weights[n * grid->lanes + lane] : !n;
        aim->bins[aim->count++] = cp_imin(bin, grid->radar->bins - 1);
    }
    return cp_imin(own, nearer);
}
