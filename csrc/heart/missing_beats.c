/* Which of the beats that a rhythm expects are there. A small hidden Markov model knows the ways in which beats go
 * missing: every second to sixth is dropped, some are dropped at random, or none shows for a while. */
#include "dsp/network.h"
#include "heart/pulse.h"

#define LONGEST_CYCLE 6
/* The delays of an early beat that are tried, as shares of the period. */
#define DELAYS 16
#define FIRST_DELAY 0.4f
#define DELAY_STEP 0.03f
#define EARLY_SIZE 0.4f
/* An interval longer than this may hide an early beat. */
#define SLOW_S 1.1f
/* Prior log odds of early beats: in missing beats that come at random, in ones that come in cycles, and in slow
 * intervals. */
#define EARLY_IN_RANDOM 3.0f
#define EARLY_IN_CYCLES -1.0f
#define EARLY_IN_SLOW -3.0f
/* A heart that has just had early beats is far likelier to have one in every cycle than to have halved its rate. */
#define EARLY_AGAIN 12.0f
/* After these come the places in each cycle of 2 to 6 expected beats, whose last is dropped. */
enum { STEADY, RANDOM_DROPS, UNSEEN, FIRST_CYCLE, KINDS = FIRST_CYCLE + 2 + 3 + 4 + 5 + 6 };

/* Chances at each expected beat. */
#define TO_UNSEEN 3e-3f
#define TO_DROPS 2e-4f
#define TO_STEADY 0.02f

typedef struct {
    float missing[KINDS], entry[KINDS];
    int next[KINDS];
} model;

static model describe(void) {
    model found = {{1e-3f, 0.25f, 1}, {TO_STEADY, TO_DROPS, TO_UNSEEN}, {STEADY, RANDOM_DROPS, UNSEEN}};
    for (int cycle = 2, first = FIRST_CYCLE; cycle <= LONGEST_CYCLE; first += cycle++) {
        for (int place = 0; place < cycle; place++) {
            found.missing[first + place] = place == cycle - 1 ? 0.98f : 0.005f;
            found.entry[first + place] = TO_DROPS / (float)cycle;
            found.next[first + place] = first + (place + 1) % cycle;
        }
    }
    return found;
}

/* An early beat is too weak to stand out. But such beats follow the one before them at much the same delay each time,
 * so their faint evidence adds up. Gives its log likelihood ratio, for the intervals up to expected beats with
 * weights[count].
 */
static float early_evidence(const cp_pulse_signal *signal, const cp_match *match, const cp_beats *beats,
                            const float *weights, float period_share) {
    float log_ratios[DELAYS] = {0}, evidence = 0;
    for (int k = 1; k < beats->count; k++) {
        if (weights[k] < 0.3f) continue;
        float period = period_share * (beats->at[k] - beats->at[k - 1]), ratios[DELAYS + 2];
        for (int n = 0; n < DELAYS + 2; n++) {
            int at = cp_round(beats->at[k - 1] + period * (FIRST_DELAY + DELAY_STEP * (float)(n - 1)));
            ratios[n] = cp_beat_likelihood(match->score[at], EARLY_SIZE * beats->strength * signal->gain[at]);
        }
        float mean = cp_sum(ratios, DELAYS + 2) / (DELAYS + 2);
        for (int n = 0; n < DELAYS; n++)
            log_ratios[n] += weights[k] * logf(0.7f * cp_sum(ratios + n, 3) / 3 + 0.3f * mean);
    }
    for (int n = 0; n < DELAYS; n++) evidence += expf(cp_min(log_ratios[n], 30)) / DELAYS;
    return logf(evidence + CP_TINY);
}

/* An early beat may have taken the place of a missing beat, or hide in each interval of what looks like a slow heart.
 */
static void find_early_beats(const cp_pulse_signal *signal, const cp_match *match, float in_cycles, cp_beats *beats) {
    float empty[CP_MAX_BEATS] = {0}, slow[CP_MAX_BEATS] = {0}, slow_time = 0;
    for (int k = 1; k < beats->count; k++) {
        empty[k] = cp_max(1 - beats->present[k] - beats->unseen[k], 0);
        slow[k] = beats->at[k] - beats->at[k - 1] > SLOW_S * BEAT_HZ ? beats->present[k] * beats->present[k - 1] : 0;
        slow_time += slow[k] * (beats->at[k] - beats->at[k - 1]);
    }
    float slow_bpm = 60 * BEAT_HZ * cp_sum(slow, beats->count) / (slow_time + 1);
    bool is_halved = fabsf(2 * slow_bpm - signal->early_bpm) < 0.15f * signal->early_bpm;
    beats->early_odds[0] = early_evidence(signal, match, beats, empty, 1);
    beats->early_odds[1] = early_evidence(signal, match, beats, slow, 0.5f);
    /* Beats are dropped in cycles far more often than at random. But a cycle of two is more often bigeminy. */
    float prior = EARLY_IN_RANDOM * (1 - in_cycles) + EARLY_IN_CYCLES * in_cycles;
    float in_empty = cp_logistic(beats->early_odds[0] + prior);
    float in_slow =
        cp_logistic(beats->early_odds[1] + EARLY_IN_SLOW + EARLY_AGAIN * signal->had_early * (float)is_halved);
    beats->early_doubt =
        in_empty * (1 - in_empty) * cp_sum(empty, beats->count) + in_slow * (1 - in_slow) * cp_sum(slow, beats->count);
    /* A rate between the two readings would be wrong in either case. */
    in_empty = roundf(in_empty), in_slow = roundf(in_slow);
    for (int k = 0; k < beats->count; k++) beats->early[k] = in_empty * empty[k] + in_slow * slow[k];
    beats->dropped *= 1 - in_empty;
}

void cp_find_missing_beats(const cp_pulse_signal *signal, const cp_match *match, cp_beats *beats) {
    const model kinds = describe();
    float forward[CP_MAX_BEATS + 1][KINDS], backward[KINDS], stay = 1 - cp_sum(kinds.entry, KINDS),
                                                             ratios[CP_MAX_BEATS];
    /* A window may start in the middle of any of them. */
    for (int n = 0; n < KINDS; n++)
        forward[0][n] = n == STEADY ? 1 : 20 * kinds.entry[n] + beats->dropped * 0.5f, backward[n] = 1;
    for (int k = 0; k < beats->count; k++) {
        float *now = forward[k];
        ratios[k] = expf(beats->odds[k]);
        for (int n = 0; n < KINDS; n++) now[n] *= kinds.missing[n] + (1 - kinds.missing[n]) * ratios[k];
        cp_scale(now, 1 / cp_sum(now, KINDS), KINDS);
        for (int n = 0; n < KINDS; n++) forward[k + 1][kinds.next[n]] = stay * now[n] + kinds.entry[kinds.next[n]];
    }
    float dropped = 0, seen = 1, in_cycles = 0;
    for (int k = beats->count - 1; k >= 0; k--) {
        float chances[KINDS], fits[KINDS], present = 0;
        cp_multiply(chances, forward[k], backward, KINDS);
        cp_scale(chances, 1 / cp_sum(chances, KINDS), KINDS);
        for (int n = 0; n < KINDS; n++) {
            float beat = (1 - kinds.missing[n]) * ratios[k], fit = kinds.missing[n] + beat;
            present += chances[n] * beat / fit, fits[n] = fit * backward[n];
        }
        beats->present[k] = present, beats->unseen[k] = chances[UNSEEN];
        float gain = signal->gain[cp_round(beats->at[k])] > 0;
        dropped += gain * (1 - present - chances[UNSEEN]), seen += gain * (1 - chances[UNSEEN]);
        in_cycles += gain * (1 - present) * cp_sum(chances + FIRST_CYCLE + 2, KINDS - FIRST_CYCLE - 2);
        float entering = cp_dot(kinds.entry, fits, KINDS);
        for (int n = 0; n < KINDS; n++) backward[n] = stay * fits[kinds.next[n]] + entering;
        cp_scale(backward, 1 / cp_sum(backward, KINDS), KINDS);
    }
    beats->dropped = dropped / seen;
    find_early_beats(signal, match, cp_min(in_cycles / (dropped + 0.1f), 1), beats);
}
