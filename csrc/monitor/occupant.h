/* One person's vital signs, from second to second. */
#ifndef CP_OCCUPANT_H
#define CP_OCCUPANT_H

#include "breathing/breathing.h"
#include "heart/pulse.h"
#include "monitor/gate.h"
#include "tracker/tracker.h"

/* What all occupants of one radar share. */
typedef struct {
    const cp_frontend *front;
    const cp_tracker *tracker;
    uint64_t gaps; /* a bit for each second that was not usable, the newest lowest */
    float least_breathing_quality, least_heart_quality;
    cp_fft *fft;
    float *view_rows, *weights, *work, *fast;
    cp_pulse_finder *finder;
    cp_sounds *sounds;
} cp_scratch;

typedef struct {
    double clear_s, last_beat_s, moved_s; /* when the pulse was last clear, when it stopped, and the last movement */
    bool is_missing, is_lost;
} cp_pulse_loss;

/* After each search for beats. `is_seen` says that it gave a rate. */
void cp_pulse_loss_look(cp_pulse_loss *loss, const cp_pulse_memory *memory, const cp_pulse_signal *signal,
                        bool is_seen);
/* Each second. `has_paused` says that a breath is overdue. */
void cp_pulse_loss_step(cp_pulse_loss *loss, double now_s, bool is_moving, bool has_paused);

typedef struct {
    cp_pulse_memory memory;
    cp_pulse_loss loss;
    double confirmed_s;
} cp_person_heart;

typedef struct {
    int id; /* 0 if this record is free */
    float crowding;
    bool is_in_doubt;
    float since_apnoea_s;
    cp_gate gate;
    cp_breathing_rate breathing;
    cp_pause pause;
    cp_person_heart heart;
} cp_person;

void cp_scratch_init(cp_scratch *scratch, cp_arena *arena, const cp_frontend *front, const cp_tracker *tracker);
void cp_scratch_free(cp_scratch *scratch);
void cp_person_start(cp_person *person, const cp_scratch *scratch, const cp_track *track);
void cp_person_step(cp_person *person, const cp_scratch *scratch, const cp_track *track, cp_occupant *occupant);
cp_rate cp_measure_heart(cp_person *person, const cp_scratch *scratch, const cp_track *track, cp_occupant *occupant);
/* Whether two accounts of beats are those of one heart. */
bool cp_keep_step(const cp_pulse_memory *own, const cp_pulse_memory *other);
cp_rate cp_judged(float bpm, float quality, float least_quality, float slowest_bpm, float fastest_bpm);

#endif
