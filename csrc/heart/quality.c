/* How far the best hypothesis about the beats can be trusted, by a fitted network. */
#include "heart/pulse.h"

#define RECENT_S 7.0f

/* clang-format off */
#define FEATURES(X) \
    X(evidence) X(evidence_per_beat) X(lead_in_evidence) X(strength) X(jitter) X(irregular) X(dropped) \
    X(close_agreement) X(agreement) X(seen) X(rate) X(sharpness) X(support) X(odds) X(poor_share) X(doubt) \
    X(recent_support) X(recent_odds) X(recent_poor_share) X(recent_doubt) X(rival_is_octave) X(breathing_multiple) \
    X(off_harmonic) X(steady) X(clean) X(has_moved) X(is_mmwave) X(channels) X(frame_rate) X(rival_evidence) \
    X(over_scattered) X(scattered_share) X(lead_in_merit) X(early_doubt) X(missing) X(size_spread) X(off_usual) \
    X(rounds) X(early) X(early_in_gaps) X(early_in_slow) X(had_early)
/* clang-format on */
enum { FEATURES(CP_FEATURE_INDEX) FEATURE_COUNT };

enum { WEIGHT_COUNT = CP_LAYER(FEATURE_COUNT, 32) + CP_LAYER(32, 16) + CP_LAYER(16, 1) };
static const float weights[] = {
#include "heart/quality_weights.inc"
};
CP_CHECK_WEIGHTS(weights, WEIGHT_COUNT);
const cp_network cp_pulse_network = {3, {FEATURE_COUNT, 32, 16, 1}, weights, FEATURES(CP_FEATURE_NAME)};

static float compressed(float log_odds) { return asinhf(log_odds / 4); }

static void describe_beats(const cp_pulse_signal *signal, const cp_beats *beats, float span_s, float *features) {
    float support = 0, odds = 0, poor = 0, doubt = 0, count = CP_TINY;
    for (int k = 0; k < beats->count; k++) {
        if (beats->at[k] < (float)signal->channels.length - span_s * BEAT_HZ ||
            signal->gain[cp_round(beats->at[k])] == 0)
            continue;
        support += beats->support[k], odds += beats->odds[k], poor += beats->odds[k] < -1, count++;
        float present = beats->present[k] / (1 - beats->unseen[k] + 1e-6f);
        doubt += (1 - beats->unseen[k]) * present * (1 - present);
    }
    features[F_support] = support / count;
    features[F_odds] = compressed(4 * odds / count);
    features[F_poor_share] = poor / count;
    features[F_doubt] = sqrtf(cp_max(doubt, 0));
}

void cp_judge_pulse(const cp_pulse_finder *finder, const cp_pulse_window *window, cp_pulse_memory *memory) {
    const cp_beats *best = &memory->best, *rival = &memory->rival;
    const cp_pulse_signal *signal = &finder->signal;
    float *features = memory->features, clean_s = cp_sum(window->weights, window->count) / finder->rate_hz, log_odds;
    memory->quality = 0;
    if (!(best->rate_bpm > 1)) return;
    features[F_evidence] = compressed(best->evidence);
    features[F_evidence_per_beat] = compressed(4 * best->evidence / (float)best->count);
    features[F_lead_in_evidence] = compressed(best->evidence - cp_max(rival->evidence, 0));
    features[F_strength] = logf(best->strength);
    features[F_jitter] = logf(best->jitter / 0.03f);
    features[F_irregular] = best->irregular;
    features[F_dropped] = best->dropped;
    features[F_close_agreement] = best->agreement[0];
    features[F_agreement] = best->agreement[1];
    features[F_seen] = best->seen_s / window->span_s;
    features[F_rate] = logf(best->rate_bpm / 75);
    features[F_sharpness] = logf(cp_max(best->sharpness, 0.01f) / best->strength);
    describe_beats(signal, best, window->span_s, features);
    describe_beats(signal, best, RECENT_S, features + F_recent_support - F_support);
    /* Half or twice the rate fits a pulse nearly as well as the rate itself. */
    features[F_rival_is_octave] =
        rival->rate_bpm > 1 && fabsf(fabsf(log2f(rival->rate_bpm / best->rate_bpm)) - 1) < 0.1f;
    /* What is left of the breathing repeats at multiples of its rate. */
    float multiple = window->breathing_bpm > 3 ? best->rate_bpm / window->breathing_bpm : 10.5f;
    features[F_breathing_multiple] = logf(cp_min(multiple, 10));
    features[F_off_harmonic] =
        cp_min(fabsf(multiple - roundf(multiple)) * window->breathing_bpm, 3) + 3 * (float)(window->breathing_bpm <= 3);
    features[F_steady] = logf(1 + cp_min(memory->steady_s, 30));
    features[F_clean] = logf(clean_s / 40 + 0.01f);
    features[F_has_moved] = signal->posture[signal->channels.length - 1] > 0;
    features[F_is_mmwave] = finder->is_mmwave;
    features[F_channels] = logf((float)signal->channels.count);
    features[F_frame_rate] = logf(cp_min(finder->rate_hz, BEAT_HZ) / BEAT_HZ);
    features[F_rival_evidence] = compressed(rival->evidence < 0 ? 0 : rival->evidence);
    features[F_over_scattered] = compressed(best->evidence - best->scattered);
    features[F_scattered_share] = cp_min(best->scattered / (cp_max(best->evidence, 0) + 5), 1.5f);
    features[F_lead_in_merit] = compressed(cp_merit(best) - cp_max(cp_merit(rival), 0));
    features[F_early_doubt] = sqrtf(best->early_doubt);
    features[F_missing] = best->missing;
    features[F_size_spread] = best->size_spread;
    features[F_off_usual] = cp_min(fabsf(best->rate_bpm - memory->usual_bpm) / 10, 2);
    features[F_rounds] = logf(1 + (float)cp_imin(best->rounds, 15));
    features[F_early] = sqrtf(cp_sum(best->early, best->count));
    features[F_early_in_gaps] = compressed(best->early_odds[0]);
    features[F_early_in_slow] = compressed(best->early_odds[1]);
    features[F_had_early] = signal->had_early;
    cp_network_run(&cp_pulse_network, features, &log_odds);
    memory->quality = cp_logistic(log_odds);
}
