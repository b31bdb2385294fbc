/* Who is where. The motion map describes each cell, the network judges all cells together, and a track follows each
 * peak of its judgement. */
#ifndef CP_TRACKER_H
#define CP_TRACKER_H

#include "radar/view.h"
#include "tracker/cell_network.h"

/* Somebody whom the network sees, or nearly sees, in this second. */
typedef struct {
    int cell;
    float range_m;
    cp_direction direction;
    float presence; /* log odds */
} cp_peak;

typedef struct {
    int id; /* 0 if this record is free */
    cp_peak at;
    int lane;    /* in which their own breathing is strongest */
    float power; /* of that, over the noise */
    float says[CP_CELL_OUTPUTS];
    int number, age_s;  /* people are numbered as they are found; 0 while the track is tentative */
    float evidence;     /* a running sum of log odds */
    float confirmation; /* grows while the evidence is strong; from 1 on, silence does not end the track */
    float unseen_s;
    bool is_leaving; /* the track ends in the next second */
    /* Says the monitor: the person does not breathe; they have a heart rate; and breaths that are their own. */
    bool is_held, has_pulse, has_breaths;
} cp_track;

typedef struct {
    cp_motion_map map;
    cp_features features;
    cp_cell_network network;
    int64_t rows_taken;
    int peak_count, last_id, last_number, shut_s, blind_s, clear_s;
    bool was_anyone_seen;
    cp_peak peaks[CP_MAX_PEAKS]; /* the surest first */
    cp_track tracks[CP_MAX_OCCUPANTS];
} cp_tracker;

void cp_tracker_init(cp_tracker *tracker, cp_arena *arena, const cp_frontend *front);
void cp_tracker_free(cp_tracker *tracker);
/* After the front end has taken a second. `is_shut` says that nobody can get out. */
void cp_tracker_step(cp_tracker *tracker, const cp_frontend *front, const cp_car_signals *car, bool is_shut);
/* Aims at the bins from `nearer` steps of 5 cm before a track's lane to `further` behind it, as far as there are any.
 * Gives the lane's place among them. */
int cp_aim_at(const cp_tracker *tracker, const cp_track *track, int nearer, int further, cp_aim *aim);

/* The cell that holds it, or -1. Once a second. */
int cp_find_clear_breathing(cp_tracker *tracker);
void cp_find_tracker_peaks(cp_tracker *tracker);
float cp_apart_m(const cp_peak *one, const cp_peak *other);

/* The record is in use, and its track is no longer tentative. */
CP_INLINE bool cp_is_somebody(const cp_track *track) { return track->id && track->number; }
CP_INLINE float cp_feature_at(const cp_tracker *tracker, int feature, int cell) {
    return tracker->features.rows[feature * tracker->map.grid.cells + cell];
}
CP_INLINE float cp_output_at(const cp_tracker *tracker, int output, int cell) {
    return tracker->network.outputs[output * tracker->map.grid.cells + cell];
}

#endif
