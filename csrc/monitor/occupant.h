/* One person's vital signs, from second to second. */
#ifndef CP_OCCUPANT_H
#define CP_OCCUPANT_H

#include "breathing/breathing.h"
#include "heart/pulse.h"
#include "monitor/gate.h"
#include "tracker/tracker.h"

typedef struct cp_person cp_person;

/* What all occupants of one radar share. */
typedef struct {
    const cp_frontend *front;
    const cp_tracker *tracker;
    const cp_person *people; /* [CP_MAX_OCCUPANTS] */
    uint64_t gaps;           /* a bit for each second that was not usable, the newest lowest */
    float least_breathing_quality, least_heart_quality;
    cp_breath_ffts ffts;
    cp_view bodies[CP_MAX_OCCUPANTS]; /* of the tracks, in the breathing stream */
    int chest_bins[CP_MAX_OCCUPANTS];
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
    double end_s; /* of the last window */
    float since_apnoea_s;
    cp_breathing_rate rate;
    cp_pause pause;
} cp_person_breath;

struct cp_person {
    int id, age_s;         /* of the track, when it was last measured */
    float crowding, child; /* running means of the tracker's log odds */
    float judged_s;        /* for the latter */
    int is_child;          /* a cp_answer */
    bool is_in_doubt;
    cp_gate gate;
    cp_person_breath breath;
    cp_person_heart heart;
};

void cp_scratch_init(cp_scratch *scratch, cp_arena *arena, const cp_frontend *front, const cp_tracker *tracker,
                     const cp_person *people);
void cp_scratch_free(cp_scratch *scratch);
void cp_person_step(cp_person *person, const cp_scratch *scratch, const cp_track *track, bool with_heart,
                    cp_occupant *occupant);
/* Once a second, before anybody's breathing is measured. */
void cp_view_bodies(cp_scratch *scratch, const cp_track *tentative);
cp_rate cp_measure_breathing(cp_person *person, const cp_scratch *scratch, const cp_track *track);
cp_rate cp_measure_heart(cp_person *person, const cp_scratch *scratch, const cp_track *track, cp_occupant *occupant);
void cp_confirm_intervals(cp_person_heart *heart, const cp_pulse_signal *signal, cp_occupant *occupant);

CP_INLINE cp_rate cp_no_rate(cp_reason reason) { return (cp_rate){NAN, 0, reason}; }
CP_INLINE cp_rate cp_judged(float bpm, float quality, float least_quality, float slowest_bpm, float fastest_bpm) {
    if (quality < least_quality || !(bpm > 0)) return (cp_rate){NAN, quality, CP_REASON_NO_CLEAR_RHYTHM};
    if (bpm < slowest_bpm || bpm > fastest_bpm) return (cp_rate){NAN, quality, CP_REASON_OUT_OF_RANGE};
    return (cp_rate){bpm, quality, CP_REASON_NONE};
}

#endif
