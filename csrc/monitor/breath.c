/* One person's breathing, from window to window. */
#include "monitor/occupant.h"

#define LEAST_S 7.0f
#define SETTLED_S 20.0f
#define SLOWEST_BREATHING_BPM 3.5f
#define FASTEST_BREATHING_BPM 85.0f
/* Somebody's echo may lie on a track if they are this much stronger, and no further behind it than this. */
#define SOURCE_RATIO 1.5f
#define BESIDE_M 0.17f

static int list_sources(const cp_scratch *scratch, const cp_track *track, cp_view *sources) {
    int count = 0;
    for (int n = 0; n < CP_MAX_OCCUPANTS && count < CP_MAX_SOURCES; n++) {
        const cp_track *other = scratch->tracker->tracks + n;
        if (cp_is_somebody(other) && other->power > SOURCE_RATIO * track->power &&
            other->at.range_m < track->at.range_m + BESIDE_M)
            sources[count++] = cp_view_around(scratch->bodies + n, scratch->chest_bins[n]);
    }
    return count;
}

void cp_view_bodies(cp_scratch *scratch, const cp_track *tentative) {
    const cp_frontend *front = scratch->front;
    for (int n = 0; n < CP_MAX_OCCUPANTS; n++) {
        const cp_track *track = scratch->tracker->tracks + n;
        cp_aim aim;
        if (!track->id || !(track->number || track == tentative)) continue;
        scratch->chest_bins[n] = cp_aim_at(scratch->tracker, track, CP_BODY_NEARER, CP_BODY_FURTHER, &aim);
        cp_view_take(&front->radar, front->breathing, &aim, cp_history_count(front->breathing, CP_BREATH_WINDOW_S),
                     scratch->bodies + n);
    }
}

static void demodulate(const cp_person *person, const cp_scratch *scratch, const cp_track *track,
                       cp_breath_waves *waves) {
    const cp_frontend *front = scratch->front;
    ptrdiff_t own = track - scratch->tracker->tracks;
    cp_view body = scratch->bodies[own], sources[CP_MAX_SOURCES];
    int count = body.count, chest_bin = scratch->chest_bins[own], source_count = list_sources(scratch, track, sources);
    cp_copy(body.rows = scratch->view_rows, scratch->bodies[own].rows, 2 * body.bins * count);
    cp_gate_weights(&person->gate, count, body.rate_hz, (float)(front->breathing->delay_s - front->pulse.delay_s),
                    scratch->weights);
    cp_demodulate_breathing(&body, chest_bin, sources, source_count, scratch->weights, front->radar.mm_per_rad,
                            scratch->work, waves);
    cp_mix_bins(&body, scratch->weights, person->breath.rate.votes, person->breath.pause.usual_bpm,
                scratch->ffts.of_bins, scratch->work, waves);
}

static void add_neighbours(const cp_person *person, const cp_scratch *scratch, double now_s, cp_breath_waves *waves) {
    waves->neighbour_count = 0;
    for (const cp_person *other = scratch->people; other < scratch->people + CP_MAX_OCCUPANTS; other++) {
        const cp_breathing_rate *rate = &other->breath.rate;
        const cp_track *track = scratch->tracker->tracks + (other - scratch->people);
        if (!cp_is_somebody(track) || other->id != track->id || other == person || now_s - other->breath.end_s > 2.5)
            continue;
        int shift = rate->length - waves->length + (int)lrint((now_s - other->breath.end_s) * (double)CP_BREATH_HZ);
        float *steps = waves->neighbours[waves->neighbour_count++];
        cp_zero(steps, waves->length);
        for (int i = cp_imax(1 - shift, 0); i < cp_imin(rate->length - shift, waves->length); i++)
            steps[i] = rate->waveform[i + shift] - rate->waveform[i + shift - 1];
    }
}

cp_rate cp_measure_breathing(cp_person *person, const cp_scratch *scratch, const cp_track *track) {
    const cp_radar *radar = &scratch->front->radar;
    const float *says = track->says;
    cp_person_breath *breath = &person->breath;
    cp_track_hints hints = {track->at.presence,
                            says[CP_O_pause],
                            says[CP_O_movement],
                            person->crowding,
                            person->child,
                            track->power,
                            track->has_pulse ? person->heart.memory.best.rate_bpm : 0};
    cp_breath_waves waves;
    float clean[CP_BREATH_LENGTH];
    demodulate(person, scratch, track, &waves);
    add_neighbours(person, scratch, breath->end_s = cp_history_start_s(scratch->front->breathing, 0), &waves);

    /* Breaths are counted from the end of an apnoea, which came a little before it was noticed. */
    bool was_apnoea = breath->pause.breathes == CP_NO;
    breath->since_apnoea_s = was_apnoea ? 2 : cp_min(breath->since_apnoea_s + 1, CP_HISTORY_S);
    cp_copy(clean, waves.clean, waves.length);
    if (!was_apnoea) cp_zero(waves.clean, cp_imax(waves.length - (int)(breath->since_apnoea_s * CP_BREATH_HZ), 0));
    float counted_s = was_apnoea ? 0 : cp_sum(waves.clean, waves.length) / CP_BREATH_HZ;
    cp_rate_breathing(&breath->rate, &waves, radar, scratch->ffts.of_waves);
    cp_copy(waves.clean, clean, waves.length);
    cp_pause_step(&breath->pause, &waves, &breath->rate, &hints, radar);
    if (breath->pause.breathes == CP_NO) return cp_no_rate(CP_REASON_NOT_BREATHING);

    float quality = breath->pause.breathes == CP_YES && counted_s >= LEAST_S ? breath->rate.quality : 0;
    cp_rate rate = cp_judged(breath->rate.bpm, quality, scratch->least_breathing_quality, SLOWEST_BREATHING_BPM,
                             FASTEST_BREATHING_BPM);
    return counted_s < (rate.reason ? SETTLED_S : LEAST_S) ? cp_no_rate(CP_REASON_SETTLING) : rate;
}
