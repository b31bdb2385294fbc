#include "monitor/monitor.h"

#define TENTATIVE_S 4
/* Breaths show a person if they are slower than a coat swings, sure, and unlike anybody else's. */
#define OWN_BREATHS_BPM 33.0f
#define OWN_BREATHS_QUALITY 0.9f
#define OWN_BREATHS_LIKENESS 0.4f

static bool mount_is_valid(const cp_mount *mount) {
    const float *at_m = mount->place_m;
    return fabsf(at_m[0]) <= 5 && fabsf(at_m[1]) <= 5 && fabsf(at_m[2]) <= 5 && fabsf(mount->tilt_deg) <= 180;
}

cp_monitor *cp_monitor_create(const cp_radar_format *format) { return cp_monitor_create_mounted(format, NULL); }

cp_monitor *cp_monitor_create_mounted(const cp_radar_format *format, const cp_mount *mount) {
    bool is_valid = format && cp_format_is_valid(format) && (!mount || mount_is_valid(mount));
    cp_monitor *monitor = is_valid ? calloc(1, sizeof *monitor) : NULL;
    if (!monitor) return NULL;
    cp_frontend_init(&monitor->front, &monitor->arena, format, mount);
    cp_tracker_init(&monitor->tracker, &monitor->arena, &monitor->front);
    cp_scratch_init(&monitor->scratch, &monitor->arena, &monitor->front, &monitor->tracker, monitor->people);
    if (!monitor->arena.has_failed) return monitor;
    cp_monitor_destroy(monitor);
    return NULL;
}

void cp_monitor_destroy(cp_monitor *monitor) {
    if (!monitor) return;
    cp_scratch_free(&monitor->scratch);
    cp_tracker_free(&monitor->tracker);
    cp_frontend_free(&monitor->front);
    cp_arena_free(&monitor->arena);
    free(monitor);
}

int cp_monitor_set_least_quality(cp_monitor *monitor, float breathing, float heart) {
    if (!monitor || !(breathing >= 0 && breathing <= 1 && heart >= 0 && heart <= 1)) return CP_BAD_ARGUMENT;
    monitor->scratch.least_breathing_quality = breathing, monitor->scratch.least_heart_quality = heart;
    return CP_OK;
}

int cp_monitor_set_car(cp_monitor *monitor, const cp_car_signals *car) {
    if (!monitor || !car) return CP_BAD_ARGUMENT;
    monitor->car = *car;
    return CP_OK;
}

void cp_monitor_skip_hearts(cp_monitor *monitor) { monitor->skips_hearts = true; }

void cp_monitor_expect_echoes(cp_monitor *monitor) { monitor->front.self_check.expects_echoes = true; }

int cp_monitor_recall_echoes(const cp_monitor *monitor, float *levels_db) {
    const cp_frontend *front = &monitor->front;
    if (front->self_check.is_able) cp_self_check_recall(&front->self_check, 20 * (float)log10(front->gain), levels_db);
    return front->self_check.is_able;
}

void cp_monitor_restore_echoes(cp_monitor *monitor, const float *levels_db) {
    cp_frontend *front = &monitor->front;
    cp_copy(front->stored_echoes_db, levels_db, front->radar.antennas * (1 + front->radar.bins));
    front->has_stored_echoes = front->self_check.is_able;
}

const cp_track *cp_track_of(const cp_monitor *monitor, int id) {
    for (const cp_track *track = monitor->tracker.tracks; track < monitor->tracker.tracks + CP_MAX_OCCUPANTS; track++)
        if (track->id && id > 0 && track->number == id) return track;
    return NULL;
}

const cp_person *cp_person_of(const cp_monitor *monitor, int id) {
    const cp_track *track = cp_track_of(monitor, id);
    return track ? monitor->people + (track - monitor->tracker.tracks) : NULL;
}

/* Lists people's tracks by their numbers, and gives how many there are. */
static int list_people(cp_monitor *monitor, cp_track **tracks) {
    int count = 0;
    for (cp_track *track = monitor->tracker.tracks; track < monitor->tracker.tracks + CP_MAX_OCCUPANTS; track++) {
        if (!cp_is_somebody(track)) continue;
        int at = count++;
        for (; at && tracks[at - 1]->number > track->number; at--) tracks[at] = tracks[at - 1];
        tracks[at] = track;
    }
    return count;
}

/* The likeliest tentative track is measured too, since vital signs may show that it is somebody. */
static cp_track *likeliest_tentative(cp_tracker *tracker) {
    cp_track *best = NULL;
    for (cp_track *track = tracker->tracks; track < tracker->tracks + CP_MAX_OCCUPANTS; track++) {
        if (!track->id || track->number || track->age_s < TENTATIVE_S) continue;
        if (!best || track->at.presence > best->at.presence) best = track;
    }
    return best;
}

static void measure(cp_monitor *monitor, cp_track *track, bool with_heart, cp_occupant *occupant) {
    cp_person *person = monitor->people + (track - monitor->tracker.tracks);
    cp_person_step(person, &monitor->scratch, track, with_heart && !monitor->skips_hearts, occupant);
    track->is_held = occupant->state == CP_NOT_BREATHING, track->has_pulse = !occupant->heart.reason;
    track->has_breaths = occupant->breathing.bpm < OWN_BREATHS_BPM &&
                         occupant->breathing.quality > OWN_BREATHS_QUALITY &&
                         person->breath.rate.like_neighbour < OWN_BREATHS_LIKENESS;
}

static bool fits(int count, double rate_hz) { return count > 0 && fabs(count - rate_hz) < 1.001; }

static void withhold_borrowed_pulses(const cp_monitor *monitor, cp_track *const *tracks, cp_reading *reading) {
    for (int n = 0; n < reading->occupant_count; n++) {
        cp_occupant *own = reading->occupants + n;
        for (int k = 0; k < reading->occupant_count && !own->heart.reason; k++) {
            if (!(tracks[k]->power > tracks[n]->power) ||
                !cp_keep_step(&cp_person_of(monitor, own->id)->heart.memory,
                              &cp_person_of(monitor, tracks[k]->number)->heart.memory))
                continue;
            own->heart = cp_no_rate(CP_REASON_TWO_RHYTHMS), own->interval_count = 0, tracks[n]->has_pulse = false;
        }
    }
}

int cp_monitor_track(cp_monitor *monitor, const cp_second *second, cp_reading *reading) {
    if (!monitor || !second || !reading || !second->frames || !fits(second->frame_count, monitor->front.fps) ||
        (monitor->front.radar.has_accel && !(second->accel && fits(second->accel_count, monitor->front.accel_hz))))
        return CP_BAD_ARGUMENT;
    reading->fault = cp_frontend_run(&monitor->front, second);
    reading->is_blind = monitor->front.self_check.is_blind;
    monitor->scratch.gaps = monitor->scratch.gaps << 1 | (reading->is_blind != 0);
    cp_tracker_step(&monitor->tracker, &monitor->front, &monitor->car, second->is_shut);
    reading->occupant_count = 0;
    return CP_OK;
}

int cp_monitor_run(cp_monitor *monitor, const cp_second *second, cp_reading *reading) {
    int status = cp_monitor_track(monitor, second, reading);
    if (status != CP_OK) return status;
    cp_track *tracks[CP_MAX_OCCUPANTS] = {NULL};
    reading->occupant_count = list_people(monitor, tracks);
    cp_track *tentative = likeliest_tentative(&monitor->tracker);
    cp_view_bodies(&monitor->scratch, tentative);
    for (int n = 0; n < reading->occupant_count; n++) measure(monitor, tracks[n], true, reading->occupants + n);
    withhold_borrowed_pulses(monitor, tracks, reading);
    for (cp_track *track = monitor->tracker.tracks; track < monitor->tracker.tracks + CP_MAX_OCCUPANTS; track++)
        if (!track->number) track->has_pulse = track->has_breaths = false;
    /* Beside others, a pulse may be borrowed, and a search for one takes long. */
    if (tentative) measure(monitor, tentative, !reading->occupant_count, &(cp_occupant){0});
    return CP_OK;
}
