#include "monitor/occupant.h"

#include "dsp/network.h"

#define LEAST_BREATHING_S 7.0f
#define SETTLED_S 20.0f
#define SLOWEST_BREATHING_BPM 3.5f
#define FASTEST_BREATHING_BPM 85.0f
#define SURE_QUALITY 0.8f
#define SOURCE_RATIO 1.5f
#define BESIDE_M 0.17f
#define CROWDING_S 10.0f
/* Log odds of a second person, beyond which no rate is given. */
#define CROWDED 0.3f
/* At mmWave the stronger of two people gives a clean pulse, and may be the wrong one; so a doubt is enough. */
#define PULSE_IN_DOUBT -2.7f
#define DOUBT_HYSTERESIS 0.8f

void cp_scratch_init(cp_scratch *scratch, cp_arena *arena, const cp_frontend *front, const cp_tracker *tracker) {
    int count = front->pulse.capacity, view_rows = 2 * CP_VIEW_BINS * (CP_MAX_SOURCES + 1);
    *scratch = (cp_scratch){front, tracker, .least_breathing_quality = 0.65f, .least_heart_quality = 0.7f};
    scratch->fft = cp_arena_need(arena, cp_fft_create(CP_BREATH_LENGTH, CP_WAYS));
    scratch->view_rows = cp_arena_floats(arena, view_rows * count);
    scratch->weights = cp_arena_floats(arena, count);
    scratch->work = cp_arena_floats(arena, (view_rows + 5) * count);
    scratch->finder = cp_pulse_finder_create(arena, count, (float)front->pulse.rate_hz, front->radar.is_mmwave);
    if (!front->sounds.rows) return;
    scratch->sounds = cp_arena_need(arena, cp_sounds_create(front->sounds.capacity, (float)front->sounds.rate_hz));
    scratch->fast = cp_arena_floats(arena, 2 * front->sounds.capacity);
}

void cp_scratch_free(cp_scratch *scratch) {
    cp_fft_destroy(scratch->fft);
    cp_sounds_destroy(scratch->sounds);
}

/* Gives the gate the last seconds. */
static void feed_gate(cp_person *person, const cp_scratch *scratch, const cp_track *track, int seconds) {
    const cp_history *pulse = &scratch->front->pulse;
    cp_view view = {.rows = scratch->view_rows};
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
                        age <= CP_SLOTS_PER_S && track->says[CP_O_movement] > 0);
    }
    cp_gate_judge(&person->gate);
}

void cp_person_start(cp_person *person, const cp_scratch *scratch, const cp_track *track) {
    *person = (cp_person){
        .id = track->id, .since_apnoea_s = CP_HISTORY_S, .crowding = cp_max(track->says[CP_O_crowding], -5)};
}

static cp_rate missing(cp_reason reason) { return (cp_rate){NAN, 0, reason}; }

cp_rate cp_judged(float bpm, float quality, float least_quality, float slowest_bpm, float fastest_bpm) {
    if (quality < least_quality || !(bpm > 0)) return (cp_rate){NAN, quality, CP_REASON_NO_CLEAR_RHYTHM};
    if (bpm < slowest_bpm || bpm > fastest_bpm) return (cp_rate){NAN, quality, CP_REASON_OUT_OF_RANGE};
    return (cp_rate){bpm, quality, CP_REASON_NONE};
}

/* The people whose echoes may lie on a track: the stronger ones who are no further away. */
static int list_sources(const cp_tracker *tracker, const cp_track *track, const cp_track **sources) {
    int count = 0;
    for (const cp_track *other = tracker->tracks; other < tracker->tracks + CP_MAX_OCCUPANTS; other++)
        if (other->id && count < CP_MAX_SOURCES && other->power > SOURCE_RATIO * track->power &&
            other->at.range_m < track->at.range_m + BESIDE_M)
            sources[count++] = other;
    return count;
}

static void demodulate(const cp_person *person, const cp_scratch *scratch, const cp_track *track,
                       cp_breath_waves *waves) {
    const cp_frontend *front = scratch->front;
    int count = cp_history_count(front->breathing, CP_BREATH_WINDOW_S);
    cp_view views[CP_MAX_SOURCES + 1];
    const cp_view *sources[CP_MAX_SOURCES];
    const cp_track *seen[CP_MAX_SOURCES + 1] = {track};
    int source_count = list_sources(scratch->tracker, track, seen + 1);
    for (int n = 0; n <= source_count; n++) {
        cp_aim aim;
        views[n].rows = scratch->view_rows + n * 2 * CP_VIEW_BINS * count;
        cp_aim_at(scratch->tracker, seen[n], CP_VIEW_BINS / 2, CP_VIEW_BINS / 2, &aim);
        cp_view_take(&front->radar, front->breathing, &aim, count, views + n);
        if (n) sources[n - 1] = views + n;
    }
    cp_gate_weights(&person->gate, count, views[0].rate_hz, (float)(front->breathing->delay_s - front->pulse.delay_s),
                    scratch->weights);
    cp_demodulate_breathing(views, sources, source_count, scratch->weights, front->radar.mm_per_rad, scratch->work,
                            waves);
}

static cp_rate measure_breathing(cp_person *person, const cp_scratch *scratch, const cp_track *track) {
    cp_breath_waves waves;
    cp_pause *pause = &person->pause;
    demodulate(person, scratch, track, &waves);
    cp_pause_step(pause, &waves);
    /* Breaths are counted from the end of an apnoea, which came a little before it was noticed. */
    person->since_apnoea_s = pause->is_apnoea ? 1 : cp_min(person->since_apnoea_s + 1, CP_HISTORY_S);
    if (!pause->is_apnoea)
        cp_zero(waves.clean, cp_imax(waves.length - (int)(person->since_apnoea_s * CP_BREATH_HZ), 0));
    cp_rate_breathing(&person->breathing, &waves, &scratch->front->radar, scratch->fft);
    if (pause->is_apnoea) return missing(CP_REASON_NOT_BREATHING);

    float clean_s = cp_sum(waves.clean, waves.length) / CP_BREATH_HZ, quality = person->breathing.quality;
    bool is_overdue = cp_breath_is_overdue(pause);
    if (quality > SURE_QUALITY && !is_overdue) cp_pause_learn(pause, &person->breathing);
    cp_rate rate = cp_judged(person->breathing.bpm, is_overdue || clean_s < LEAST_BREATHING_S ? 0 : quality,
                             scratch->least_breathing_quality, SLOWEST_BREATHING_BPM, FASTEST_BREATHING_BPM);
    if (clean_s < (rate.reason ? SETTLED_S : LEAST_BREATHING_S)) return missing(CP_REASON_SETTLING);
    return rate;
}

static void withhold(cp_occupant *occupant, cp_occupant_state state, cp_reason reason) {
    occupant->state = state;
    occupant->breathing = occupant->heart = missing(reason);
    occupant->interval_count = occupant->has_hidden_beats = 0, occupant->interval_error_ms = 0;
}

static void locate(cp_person *person, const cp_scratch *scratch, const cp_track *track, cp_occupant *occupant) {
    const cp_radar *radar = &scratch->front->radar;
    person->crowding += (cp_min(cp_max(track->says[CP_O_crowding], -5), 5) - person->crowding) / CROWDING_S;
    float least = PULSE_IN_DOUBT - DOUBT_HYSTERESIS * person->is_in_doubt;
    person->is_in_doubt = radar->is_mmwave && radar->antennas == 1 && person->crowding > least;
    occupant->id = person->id;
    occupant->range_m = radar->has_range ? track->at.range_m : NAN;
    occupant->azimuth_deg = radar->has_azimuth ? cp_azimuth_deg(track->at.direction) : NAN;
    occupant->elevation_deg = radar->has_elevation ? cp_elevation_deg(track->at.direction) : NAN;
    occupant->is_child = CP_UNKNOWN;
}

static void measure(cp_person *person, const cp_scratch *scratch, const cp_track *track, cp_occupant *occupant) {
    if (scratch->gaps & 1) {
        /* Losing the signal says nothing about breathing, so an apnoea stands. */
        withhold(occupant, person->pause.is_apnoea ? CP_NOT_BREATHING : CP_SETTLING, CP_REASON_NO_SIGNAL);
        return;
    }
    if (cp_gate_is_moving(&person->gate) || track->says[CP_O_departure] > 0) {
        person->pause.is_apnoea = false;
        withhold(occupant, CP_MOVING, CP_REASON_MOVING);
        return;
    }
    withhold(occupant, CP_MEASURING, CP_REASON_SETTLING);
    occupant->breathing = measure_breathing(person, scratch, track);
    occupant->heart =
        person->is_in_doubt ? missing(CP_REASON_TWO_RHYTHMS) : cp_measure_heart(person, scratch, track, occupant);
    if (person->pause.is_apnoea)
        occupant->state = CP_NOT_BREATHING;
    else if (person->crowding > CROWDED)
        withhold(occupant, CP_MEASURING, CP_REASON_TWO_RHYTHMS);
    else if (occupant->breathing.reason == CP_REASON_SETTLING && occupant->heart.reason)
        occupant->state = CP_SETTLING;
}

void cp_person_step(cp_person *person, const cp_scratch *scratch, const cp_track *track, cp_occupant *occupant) {
    locate(person, scratch, track, occupant);
    feed_gate(person, scratch, track, person->gate.count ? 1 : (int)CP_HISTORY_S - 1);
    measure(person, scratch, track, occupant);
    bool is_moving = occupant->state == CP_MOVING,
         has_paused = !is_moving && (person->pause.is_apnoea || cp_breath_is_overdue(&person->pause));
    cp_pulse_loss_step(&person->heart.loss, cp_history_start_s(&scratch->front->pulse, 0), is_moving, has_paused);
    if (person->heart.loss.is_lost) occupant->heart = missing(CP_REASON_NO_PULSE);
}
