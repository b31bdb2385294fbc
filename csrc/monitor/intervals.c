/* Which beat-to-beat intervals are sure enough to be given. */
#include "monitor/occupant.h"

/* A beat is final once its whole pulse is inside the window, and the next has begun. */
#define CONFIRM_AFTER_S 1.0f
#define LEAST_SUPPORT 0.7f
#define LEAST_ODDS 0.0f
#define LEAST_IRREGULAR_STRENGTH 2.6f

static bool is_sure(const cp_beats *beats, int k) {
    return beats->present[k] > 0.9f && beats->support[k] > LEAST_SUPPORT && beats->odds[k] > LEAST_ODDS;
}

/* Hands out each interval once. Both of its beats come from one window, and every expected beat between them is surely
 * empty. */
void cp_confirm_intervals(cp_person_heart *heart, const cp_pulse_signal *signal, cp_occupant *occupant) {
    const cp_beats *beats = &heart->memory.best;
    /* Weak beats that follow no period are as likely peaks of the noise. */
    if (beats->irregular > 0.3f && beats->strength < LEAST_IRREGULAR_STRENGTH) return;
    /* The Cramer-Rao bound, for two beats. */
    occupant->interval_error_ms = 1000 / BEAT_HZ * sqrtf(2 / (beats->strength * cp_max(beats->sharpness, 0.05f)));
    for (int k = 0, last = -1; k < beats->count && occupant->interval_count < CP_MAX_INTERVALS; k++) {
        int at = cp_round(beats->at[k]), before = last;
        if (signal->gain[at] > 0 && beats->present[k] + beats->early[k] < 0.1f && beats->unseen[k] < 0.1f) continue;
        last = signal->gain[at] > 0 && is_sure(beats, k) ? k : -1;
        if (before < 0 || last < 0 || beats->early[k] > 0.1f ||
            signal->posture[at] != signal->posture[cp_round(beats->at[before])])
            continue;
        float length_s = (beats->at[k] - beats->at[before]) / BEAT_HZ;
        double end_s = heart->memory.start_s + (double)(beats->at[k] / BEAT_HZ),
               slip_s = end_s - (double)length_s - heart->confirmed_s;
        if (slip_s < -0.4 * (double)length_s || end_s > heart->memory.end_s - (double)CONFIRM_AFTER_S) continue;
        /* Neighbours share a beat, to within the millisecond that keeps the chain from drifting. */
        if (fabs(slip_s) < 0.05) end_s += fmax(-0.001, fmin(slip_s, 0.001)) - slip_s;
        occupant->intervals[occupant->interval_count++] = (cp_interval){heart->confirmed_s = end_s, 1000 * length_s};
    }
}
