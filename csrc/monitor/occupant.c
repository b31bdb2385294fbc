#include "monitor/occupant.h"

/* Log odds of a movement. One that has begun goes on until the tracker is sure that it has ended. */
#define STILL_MOVING -2.5f
#define CROWDING_S 10.0f
/* Log odds of a second person, beyond which no rate is given. */
#define CROWDED 0.3f
/* At mmWave the stronger of two people gives a clean pulse, and may be the wrong one; so a doubt is enough. */
#define PULSE_IN_DOUBT -2.7f
#define DOUBT_HYSTERESIS 0.8f
/* Log odds of a child, after this long. To be called an adult takes far more, since that can end an alert. */
#define SIZE_S 8.0f
#define SIZE_MEMORY_S 30.0f
#define CHILD 1.0f
#define ADULT -2.5f
#define SIZE_HYSTERESIS 0.7f

void cp_scratch_init(cp_scratch *scratch, cp_arena *arena, const cp_frontend *front, const cp_tracker *tracker,
                     const cp_person *people) {
    int count = front->pulse.capacity;
    *scratch = (cp_scratch){front, tracker, people, .least_breathing_quality = 0.65f, .least_heart_quality = 0.7f};
    scratch->ffts.of_waves = cp_arena_need(arena, cp_fft_create(CP_BREATH_LENGTH, CP_DEMODULATORS));
    scratch->ffts.of_bins = cp_arena_need(arena, cp_fft_create(CP_BREATH_LENGTH, CP_AIM_BINS));
    scratch->view_rows = cp_arena_floats(arena, 2 * CP_AIM_BINS * count);
    for (int n = 0; n < CP_MAX_OCCUPANTS; n++)
        scratch->bodies[n].rows = cp_arena_floats(arena, 2 * CP_AIM_BINS * front->breathing->capacity);
    scratch->weights = cp_arena_floats(arena, count);
    scratch->work = cp_arena_floats(arena, (CP_MAX_VIEW_ROWS + 5) * count);
    scratch->finder = cp_pulse_finder_create(arena, count, (float)front->pulse.rate_hz, front->radar.is_mmwave);
    if (!front->sounds.rows) return;
    scratch->sounds = cp_arena_need(arena, cp_sounds_create(front->sounds.capacity, (float)front->sounds.rate_hz));
    scratch->fast = cp_arena_floats(arena, 2 * front->sounds.capacity);
}

void cp_scratch_free(cp_scratch *scratch) {
    cp_fft_destroy(scratch->ffts.of_waves), cp_fft_destroy(scratch->ffts.of_bins);
    cp_sounds_destroy(scratch->sounds);
}

/* Gives the gate the last seconds. */
static void feed_gate(cp_person *person, const cp_scratch *scratch, const cp_track *track, int seconds) {
    const cp_history *pulse = &scratch->front->pulse;
    cp_view view = {.rows = scratch->view_rows};
    float restless = cp_gate_is_moving(&person->gate) ? STILL_MOVING : 0;
    cp_aim aim;
    cp_aim_at(scratch->tracker, track, CP_VIEW_BINS / 2, CP_VIEW_BINS / 2, &aim);
    cp_view_take(&scratch->front->radar, pulse, &aim, cp_history_count(pulse, (float)seconds + 0.2f), &view);
    for (int age = seconds * CP_SLOTS_PER_S; age > 0; age--) {
        int first = cp_imax(view.count - cp_round((float)age * view.rate_hz / CP_SLOTS_PER_S), 1);
        int end = view.count - cp_round((float)(age - 1) * view.rate_hz / CP_SLOTS_PER_S);
        float power = 0;
        for (const float *row = view.rows; row < view.rows + 2 * view.bins * view.count; row += view.count)
            for (int i = first; i < end; i++) power += (row[i] - row[i - 1]) * (row[i] - row[i - 1]);
        bool is_gap = scratch->gaps >> (age - 1) / CP_SLOTS_PER_S & 1;
        if (end > first)
            cp_gate_add(&person->gate, is_gap ? NAN : power / (float)(end - first),
                        age <= CP_SLOTS_PER_S && track->says[CP_O_movement] > restless);
    }
    cp_gate_judge(&person->gate);
}

static void withhold(cp_occupant *occupant, cp_occupant_state state, cp_reason reason) {
    occupant->state = state;
    occupant->breathing = occupant->heart = cp_no_rate(reason);
    occupant->interval_count = occupant->has_hidden_beats = occupant->may_be_talking = 0,
    occupant->interval_error_ms = 0;
}

static void judge_size(cp_person *person, const cp_track *track) {
    /* When somebody gets out, their track may pass to a child beside them. */
    if (person->is_child == CP_NO && (track->says[CP_O_departure] > 0 || track->says[CP_O_child] > 0))
        person->judged_s = 0, person->is_child = CP_UNKNOWN;
    if (track->unseen_s) return;
    person->judged_s = cp_min(person->judged_s + 1, SIZE_MEMORY_S);
    /* The network has a memory of its own, so its later word counts for more. */
    person->child += (cp_clamp(track->says[CP_O_child], -6, 6) - person->child) * 2 / (person->judged_s + 1);
    bool is_child = person->child > CHILD - SIZE_HYSTERESIS * (person->is_child == CP_YES);
    bool is_adult = person->child < ADULT + SIZE_HYSTERESIS * (person->is_child == CP_NO);
    if (person->judged_s >= SIZE_S) person->is_child = is_child ? CP_YES : is_adult ? CP_NO : CP_UNKNOWN;
}

static void locate(cp_person *person, const cp_scratch *scratch, const cp_track *track, cp_occupant *occupant) {
    const cp_radar *radar = &scratch->front->radar;
    person->crowding += (cp_clamp(track->says[CP_O_crowding], -5, 5) - person->crowding) / CROWDING_S;
    float least = PULSE_IN_DOUBT - DOUBT_HYSTERESIS * person->is_in_doubt;
    person->is_in_doubt =
        radar->is_mmwave && radar->antennas == 1 && cp_sees_a_cabin(radar) && person->crowding > least;
    if (!(scratch->gaps & 1)) judge_size(person, track);
    occupant->id = track->number;
    occupant->range_m = radar->has_range ? track->at.range_m : NAN;
    occupant->azimuth_deg = radar->has_azimuth ? cp_azimuth_deg(track->at.direction) : NAN;
    occupant->elevation_deg = radar->has_elevation ? cp_elevation_deg(track->at.direction) : NAN;
    occupant->is_child = person->is_child;
}

static void measure(cp_person *person, const cp_scratch *scratch, const cp_track *track, bool with_heart,
                    cp_occupant *occupant) {
    cp_pause *pause = &person->breath.pause;
    if (scratch->gaps & 1) {
        /* Losing the signal says nothing about breathing, so an apnoea stands. */
        withhold(occupant, pause->breathes == CP_NO ? CP_NOT_BREATHING : CP_SETTLING, CP_REASON_NO_SIGNAL);
        return;
    }
    if (cp_gate_is_moving(&person->gate) || track->says[CP_O_departure] > 0 || track->is_leaving) {
        pause->breathes = CP_YES;
        withhold(occupant, CP_MOVING, CP_REASON_MOVING);
        return;
    }
    withhold(occupant, CP_MEASURING, CP_REASON_SETTLING);
    occupant->breathing = cp_measure_breathing(person, scratch, track);
    occupant->heart = person->is_in_doubt || !with_heart ? cp_no_rate(CP_REASON_TWO_RHYTHMS)
                                                         : cp_measure_heart(person, scratch, track, occupant);
    if (fabsf(occupant->breathing.bpm - occupant->heart.bpm) < CP_SAME_BPM)
        occupant->breathing = cp_no_rate(CP_REASON_NO_CLEAR_RHYTHM);
    occupant->may_be_talking = !occupant->breathing.reason && person->breath.rate.may_be_speech;
    if (pause->breathes == CP_NO)
        occupant->state = CP_NOT_BREATHING;
    else if (person->crowding > CROWDED)
        withhold(occupant, CP_MEASURING, CP_REASON_TWO_RHYTHMS);
    else if (occupant->breathing.reason == CP_REASON_SETTLING && occupant->heart.reason)
        occupant->state = CP_SETTLING;
}

void cp_person_step(cp_person *person, const cp_scratch *scratch, const cp_track *track, bool with_heart,
                    cp_occupant *occupant) {
    if (person->id != track->id || track->age_s > person->age_s + 1)
        *person = (cp_person){track->id, .crowding = cp_max(track->says[CP_O_crowding], -5),
                              .breath.since_apnoea_s = CP_HISTORY_S};
    person->age_s = track->age_s;
    locate(person, scratch, track, occupant);
    feed_gate(person, scratch, track, person->gate.count ? 1 : (int)CP_HISTORY_S - 1);
    measure(person, scratch, track, with_heart, occupant);
    cp_pulse_loss_step(&person->heart.loss, cp_history_start_s(&scratch->front->pulse, 0), occupant->state == CP_MOVING,
                       person->breath.pause.breathes != CP_YES);
    if (person->heart.loss.is_lost) occupant->heart = cp_no_rate(CP_REASON_NO_PULSE);
}
