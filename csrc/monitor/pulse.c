/* One person's heart, from window to window. */
#include "monitor/occupant.h"

#define WINDOW_S 40.0f
#define LEAST_S 9.0f
#define LEAST_SEEN_S 5.0f
/* One second adds little to a window, so a search is made only this often, and less often for a sure pulse. */
#define EVERY_S 2
#define SURE_EVERY_S 4
#define SLOWEST_HEART_BPM 28.0f
#define FASTEST_HEART_BPM 210.0f
/* A rate needs a beat this recent. */
#define MOST_SILENCE_S 5.0f

static int add_sounds(const cp_scratch *scratch, int bin, const cp_pulse_window *window, float *sounds) {
    const cp_history *fast = &scratch->front->sounds;
    int length = cp_history_count(fast, CP_HISTORY_S);
    for (int i = 0; i < length; i++) cp_copy(scratch->fast + 2 * i, cp_history_last(fast, length - i) + 2 * bin, 2);
    float first = (float)((window->start_s - cp_history_start_s(fast, length)) * fast->rate_hz);
    float step = (float)(fast->rate_hz / scratch->front->pulse.rate_hz);
    return cp_imax(cp_sounds_run(scratch->sounds, scratch->fast, length, first, step, window->count, sounds), 0);
}

static bool search(cp_person *person, const cp_scratch *scratch, const cp_track *track) {
    const cp_frontend *front = scratch->front;
    int count = cp_history_count(&front->pulse, WINDOW_S);
    cp_gate_weights(&person->gate, count, (float)front->pulse.rate_hz, 0, scratch->weights);
    if (cp_sum(scratch->weights, count) < LEAST_S * (float)front->pulse.rate_hz) return false;

    cp_aim aim;
    cp_view view = {.rows = scratch->view_rows};
    const cp_breathing_rate *breathing = &person->breath.rate;
    int chest_bin = cp_aim_at(scratch->tracker, track, CP_BODY_NEARER, CP_BODY_FURTHER, &aim);
    cp_view_take(&front->radar, &front->pulse, &aim, count, &view);
    cp_pulse_window window = {
        .rows = view.rows,
        .count = count,
        .bins = view.bins,
        .chest_bin = cp_imax(chest_bin - 1, 0),
        .weights = scratch->weights,
        .accel = front->radar.has_accel ? cp_history_last(&front->accel, count) : NULL,
        .sounds = scratch->work,
        .breathing_bpm = person->breath.pause.breathes != CP_NO && breathing->quality > 0.3f ? breathing->bpm : 0,
        .span_s = CP_RATE_SPAN_S,
        .start_s = cp_history_start_s(&front->pulse, count),
    };
    if (scratch->sounds) window.bands = add_sounds(scratch, aim.bins[chest_bin], &window, scratch->work);
    cp_find_beats(scratch->finder, &window, &person->heart.memory);
    return true;
}

static float silence_s(const cp_pulse_memory *memory) {
    int k = cp_last_seen_beat(&memory->best);
    return k < 0 ? 0 : ((float)memory->length - memory->best.at[k]) / BEAT_HZ;
}

static bool is_even(const cp_beats *beats) {
    return beats->irregular < 0.3f && beats->dropped < 0.03f && cp_sum(beats->early, beats->count) < 2;
}

static bool is_steady(const cp_pulse_memory *memory) {
    return memory->quality > CP_SURE_PULSE && is_even(&memory->best);
}

/* The search's rate, moved on to a later time: the oldest beats leave the mean, and the last mean interval goes on. */
static float rate_at(const cp_pulse_memory *memory, float later_s) {
    const cp_beats *beats = &memory->best;
    float to = (float)memory->length, from = to - CP_RATE_SPAN_S * BEAT_HZ, later = later_s * BEAT_HZ, seen_s;
    if (!is_even(beats) || beats->seen_s < CP_RATE_SPAN_S - 1) return beats->rate_bpm;
    return beats->rate_bpm +
           cp_count_rate_bpm(beats->at, NULL, NULL, beats->count - 1, from + later, to + later, &seen_s) -
           cp_count_rate_bpm(beats->at, NULL, NULL, beats->count - 1, from, to, &seen_s);
}

cp_rate cp_measure_heart(cp_person *person, const cp_scratch *scratch, const cp_track *track, cp_occupant *occupant) {
    cp_person_heart *heart = &person->heart;
    const cp_pulse_memory *memory = &heart->memory;
    float later_s = (float)(cp_history_start_s(&scratch->front->pulse, 0) - memory->end_s);
    bool is_due = later_s > (is_steady(memory) ? SURE_EVERY_S : EVERY_S) - 0.5f;
    if (is_due && !search(person, scratch, track)) return cp_no_rate(CP_REASON_SETTLING);
    later_s = is_due ? 0 : later_s;
    bool is_seen = memory->best.seen_s > LEAST_SEEN_S && silence_s(memory) + later_s < MOST_SILENCE_S + 2;
    /* Only a clear pulse takes the place of one that has stopped. */
    float least_quality = cp_max(scratch->least_heart_quality, heart->loss.is_missing ? CP_SURE_PULSE : 0);
    cp_rate rate = cp_judged(rate_at(memory, later_s), is_seen ? memory->quality : 0, least_quality, SLOWEST_HEART_BPM,
                             FASTEST_HEART_BPM);
    occupant->has_hidden_beats = !rate.reason && memory->had_early > 0.6f;
    if (is_due && !rate.reason) cp_confirm_intervals(heart, &scratch->finder->signal, occupant);
    if (is_due) cp_pulse_loss_look(&heart->loss, memory, &scratch->finder->signal, !rate.reason);
    return rate;
}
