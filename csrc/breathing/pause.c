/* Whether a person breathes: yes, no or unknown. A fitted network compares the last seconds of each wave with this
 * person's own habit, and with the older part of the window, and hears the tracker too. */
#include "breathing/breathing.h"

/* Log odds. Pauses are far rarer in a car than in the scenes of the fit, so only what exceeds a doubt is added up. */
#define OVERDUE 1.5f
#define DOUBT 1.5f
#define APNOEA_SUM 4.0f
/* Breathing that merely does not show needs far more. It has stopped only if it was clear a moment ago and has fallen
 * since, or if the chest is seen well enough to show a pulse and the tracker agrees. */
#define DOUBT_IF_UNCLEAR 5.5f
#define JUST_CLEAR_S 18.0f
#define LEAST_BEND_FALL -1.2f /* logs of ratios */
#define LEAST_SWING_FALL -0.7f
#define TRACKER_AGREES 1.5f
#define BREATHES_AGAIN -2.0f
/* Since the last movement or gap, a pause must have had time to show, and so must a breath. */
#define APNOEA_S 11.0f
#define BREATH_S 2.0f
/* A radar with a few bins may look at a place where a breath hardly shows. It must first have seen a habit. */
#define HABIT_S 12.0f
#define SHORT_S 5.0f
#define ASSUMED_BPM 15.0f
#define FAST_BPM 40.0f
#define LEARNING_RATE 0.1f
/* One second may change what is usual by this much, so that a sigh or a glitch hardly does. */
#define MOST_CHANGE 0.3f
#define SECOND ((int)CP_BREATH_HZ)

/* A swing is the peak-to-peak motion within one breath's time. A bend is the second difference over half a breath, to
 * which a steady sway adds nothing. A tone is the size of the last 11 s at the usual rate alone. */
/* clang-format off */
#define WAVE_FEATURES(X, wave) \
    X(wave##_long_swing) X(wave##_short_swing) X(wave##_long_bend) X(wave##_short_bend) X(wave##_bend_over_older) \
    X(wave##_tone) X(wave##_fast_share) X(wave##_quiet) X(wave##_like_neighbour)
#define FEATURES(X) \
    WAVE_FEATURES(X, angle) WAVE_FEATURES(X, axis) WAVE_FEATURES(X, doppler) WAVE_FEATURES(X, mix) \
    X(angle_mm) X(doppler_mm) X(mix_mm) X(mix_gain) X(own_share) X(misfit) X(wavelength) X(span) X(has_mount) \
    X(watched) X(clean) X(sure) X(unsure) X(moved_since_sure) X(usual_rate) \
    X(quality) X(rate_over_usual) X(overdue) X(unevenness) \
    X(presence) X(power) X(movement) X(crowding) X(child) X(pause_hint) X(recent_pause_hint) X(lasting_pause_hint)
/* clang-format on */
enum { FEATURES(CP_FEATURE_INDEX) FEATURE_COUNT, WAVE_WIDTH = F_axis_long_swing };

enum { WEIGHT_COUNT = CP_LAYER(FEATURE_COUNT, 48) + CP_LAYER(48, 24) + CP_LAYER(24, 2) };
static const float weights[] = {
#include "breathing/pause_weights.inc"
};
CP_CHECK_WEIGHTS(weights, WEIGHT_COUNT);
/* Its outputs are the log odds that no breath has come for 5 s, and for 11 s. */
const cp_network cp_pause_network = {3, {FEATURE_COUNT, 48, 24, 2}, weights, FEATURES(CP_FEATURE_NAME)};

/* Of one wave, for each second back from the newest. */
typedef struct {
    int seconds, span_s;
    float swings[(int)CP_BREATH_WINDOW_S], bends[(int)CP_BREATH_WINDOW_S]; /* the latter are mean squares */
    float fast, tone;
} motion;

static float tone_of(const float *wave, int length, float period) {
    int count = cp_imin(length - 1, (int)APNOEA_S * SECOND);
    float cosines[CP_BREATH_LENGTH], sines[CP_BREATH_LENGTH], steps[CP_BREATH_LENGTH];
    wave += length - count;
    for (int i = 0; i < count; i++) steps[i] = wave[i] - wave[i - 1];
    cp_remove_mean(steps, count);
    for (int i = 0; i < count; i++) steps[i] *= (float)((i + 1) * (count - i)) / (float)(count * count * count);
    cp_unit_roots(2 * CP_PI / (double)period, count, cosines, sines);
    return hypotf(cp_dot(steps, cosines, count), cp_dot(steps, sines, count));
}

static motion measure(const float *wave, int length, float bpm) {
    float period = 60 * CP_BREATH_HZ / bpm, smooth[CP_BREATH_LENGTH], lows[CP_BREATH_LENGTH / SECOND],
          highs[CP_BREATH_LENGTH / SECOND];
    int half = cp_iclamp(cp_round(period / 2), 3, 5 * SECOND / 2);
    motion found = {length / SECOND, cp_iclamp(cp_round(0.8f * period / SECOND), 3, 10),
                    .tone = tone_of(wave, length, period)};
    cp_smooth(wave, length, cp_min(0.09f * period, 0.4f * CP_BREATH_HZ), smooth);
    for (int age = 0; age < found.seconds; age++) {
        lows[age] = INFINITY, highs[age] = -INFINITY;
        for (int i = length - (age + 1) * SECOND; i < length - age * SECOND; i++) {
            float bend = i < 2 * half ? 0 : smooth[i] - 2 * smooth[i - half] + smooth[i - 2 * half];
            lows[age] = cp_min(lows[age], smooth[i]), highs[age] = cp_max(highs[age], smooth[i]);
            found.bends[age] += bend * bend / SECOND;
            if (age < 7 && i < length - 2) found.fast += (wave[i] - smooth[i]) * (wave[i] - smooth[i]) / (7 * SECOND);
        }
    }
    for (int age = 0; age < found.seconds; age++) {
        float low = lows[age], high = highs[age];
        for (int n = age + 1; n < cp_imin(age + found.span_s, found.seconds); n++)
            low = cp_min(low, lows[n]), high = cp_max(high, highs[n]);
        found.swings[age] = high - low;
    }
    return found;
}

static float swing_within(const motion *found, float span_s) {
    float most = found->swings[0];
    for (int age = 1; age <= (int)span_s - found->span_s; age++) most = cp_max(most, found->swings[age]);
    return most;
}

static float bend_between(const motion *found, int from_s, int to_s) {
    to_s = cp_imin(to_s, found->seconds);
    return to_s > from_s ? sqrtf(cp_sum(found->bends + from_s, to_s - from_s) / (float)(to_s - from_s)) : 0;
}

static float log_ratio(float value, float usual) { return usual > 0 ? cp_log_of(value / usual) : 0; }

static void describe_wave(const motion *found, const cp_habit *usual, float *features) {
    int quiet_s = 0;
    float bend = bend_between(found, 0, 7);
    features[F_angle_tone] = log_ratio(found->tone, usual->tone);
    while (quiet_s < found->seconds && found->swings[quiet_s] < 0.25f * usual->swing) quiet_s++;
    features[F_angle_long_swing] = log_ratio(swing_within(found, APNOEA_S), usual->swing);
    features[F_angle_short_swing] = log_ratio(swing_within(found, SHORT_S), usual->swing);
    features[F_angle_long_bend] = log_ratio(bend, usual->bend);
    features[F_angle_short_bend] = log_ratio(bend_between(found, 0, 2), usual->bend);
    features[F_angle_bend_over_older] = log_ratio(bend, bend_between(found, 12, 28));
    features[F_angle_fast_share] = log_ratio(sqrtf(found->fast), bend);
    features[F_angle_quiet] = quiet_s ? cp_min((float)(quiet_s + found->span_s), 16) / 4 : 0;
}

static void follow(float *usual, float value) {
    if (!(value > 0)) return;
    float change = *usual > 0 ? cp_clamp(logf(value / *usual), -MOST_CHANGE, MOST_CHANGE) : 0;
    *usual = *usual > 0 ? *usual * expf(LEARNING_RATE * change) : value;
}

static void learn(cp_pause *pause, motion *found, float bpm, int clean_s) {
    follow(&pause->usual_bpm, bpm);
    for (int n = 0; n < CP_DEMODULATORS; n++) {
        int seconds = cp_iclamp(clean_s - found[n].span_s, 1, found[n].seconds);
        follow(&pause->usual[n].tone, found[n].tone);
        follow(&pause->usual[n].bend, bend_between(found + n, 0, seconds));
        follow(&pause->usual[n].swing, cp_quantile(found[n].swings, seconds, 0.5f));
    }
    pause->sure_s = cp_min(pause->sure_s + 1, 30), pause->unsure_s = 0;
}

static void describe_hints(cp_pause *pause, const cp_track_hints *hints) {
    float *features = pause->features, hint = features[F_pause_hint] = cp_clamp(hints->pause, -8, 8);
    features[F_recent_pause_hint] = pause->pause_hints[0] +=
        (hint - pause->pause_hints[0]) / cp_min(pause->watched_s, 3);
    features[F_lasting_pause_hint] = pause->pause_hints[1] +=
        (hint - pause->pause_hints[1]) / cp_min(pause->watched_s, 8);
    features[F_presence] = cp_clamp(hints->presence, -4, 8),
    features[F_power] = logf(cp_clamp(hints->power, 0.5f, 1e5f));
    features[F_movement] = cp_clamp(hints->movement, -8, 4), features[F_crowding] = cp_clamp(hints->crowding, -6, 6);
    features[F_child] = cp_clamp(hints->child, -6, 6);
}

static float expected_bpm(const cp_pause *pause) { return pause->usual_bpm > 0 ? pause->usual_bpm : ASSUMED_BPM; }

static void describe_person(cp_pause *pause, const cp_breathing_rate *rate, float clean_s) {
    float *features = pause->features;
    features[F_watched] = logf(pause->watched_s), features[F_clean] = logf(1 + cp_min(clean_s, 25));
    features[F_sure] = logf(1 + pause->sure_s), features[F_unsure] = logf(1 + pause->unsure_s);
    features[F_moved_since_sure] = clean_s < cp_min(pause->unsure_s, 25);
    features[F_usual_rate] = log_ratio(expected_bpm(pause), ASSUMED_BPM);
    features[F_quality] = rate->quality;
    features[F_rate_over_usual] = rate->bpm > 0 ? log_ratio(rate->bpm, expected_bpm(pause)) : 0;
    features[F_overdue] = rate->count.overdue, features[F_unevenness] = cp_log_of(rate->count.unevenness + 0.01f);
}

static void describe_signal(const cp_breath_waves *waves, const motion *found, const cp_radar *radar, float *features) {
    features[F_angle_mm] = cp_log_of(bend_between(found + CP_BY_ANGLE, 0, 7) * waves->mm_per_unit);
    features[F_doppler_mm] = cp_log_of(bend_between(found + CP_BY_DOPPLER, 0, 7) * radar->mm_per_rad);
    features[F_mix_mm] = cp_log_of(bend_between(found + CP_BY_BIN_MIX, 0, 7) * radar->mm_per_rad);
    features[F_mix_gain] = waves->mix_gain, features[F_own_share] = cp_log_of(waves->own_share);
    features[F_misfit] = cp_log_of(waves->misfit);
    features[F_wavelength] = logf(radar->mm_per_rad), features[F_has_mount] = radar->has_mount;
    features[F_span] = radar->has_range ? cp_min((float)radar->bins * radar->bin_m, 1.3f) : 0;
}

static float doubt_of(const cp_pause *pause, const cp_track_hints *hints) {
    const float *features = pause->features;
    /* In speech the rhythm goes too, but the chest swings as far as ever. */
    bool has_fallen = pause->sure_s >= HABIT_S && pause->unsure_s <= JUST_CLEAR_S &&
                      features[F_mix_bend_over_older] < LEAST_BEND_FALL &&
                      cp_min(features[F_angle_long_swing], features[F_axis_long_swing]) < LEAST_SWING_FALL;
    return has_fallen || (hints->heart_bpm > 0 && features[F_lasting_pause_hint] > TRACKER_AGREES) ? DOUBT
                                                                                                   : DOUBT_IF_UNCLEAR;
}

void cp_pause_step(cp_pause *pause, const cp_breath_waves *waves, const cp_breathing_rate *rate,
                   const cp_track_hints *hints, const cp_radar *radar) {
    motion found[CP_DEMODULATORS];
    int length = waves->length, first = length;
    if (length < SECOND) return;
    while (first > 0 && waves->clean[first - 1] > 0) first--;
    float clean_s = (float)(length - first) / CP_BREATH_HZ, log_odds[2];
    pause->watched_s = cp_min(pause->watched_s + 1, 30), pause->unsure_s = cp_min(pause->unsure_s + 1, 30);
    for (int n = 0; n < CP_DEMODULATORS; n++) {
        float *features = pause->features + n * WAVE_WIDTH;
        found[n] = measure(waves->waves[n], length, expected_bpm(pause));
        describe_wave(found + n, pause->usual + n, features);
        features[F_angle_like_neighbour] = cp_likeness_to_neighbours(waves, waves->waves[n], length - 10 * SECOND);
    }
    describe_signal(waves, found, radar, pause->features);
    describe_person(pause, rate, clean_s);
    describe_hints(pause, hints);
    cp_network_run(&cp_pause_network, pause->features, log_odds);

    bool can_tell = clean_s >= APNOEA_S && (cp_sees_a_cabin(radar) || pause->sure_s >= HABIT_S);
    bool is_clear = rate->quality > CP_SURE_BREATHING && rate->count.overdue < 1;
    /* Quick, shallow breaths look like a pulse on a still chest. Beside the real pulse, they are breaths. */
    if (rate->quality > 0.5f && hints->heart_bpm > 0 && fabsf(rate->bpm - hints->heart_bpm) > CP_SAME_BPM &&
        rate->bpm > FAST_BPM)
        log_odds[0] = log_odds[1] = BREATHES_AGAIN;
    pause->evidence = !can_tell ? 0 : cp_clamp(pause->evidence + log_odds[1] - doubt_of(pause, hints), 0, APNOEA_SUM);
    bool goes_on = pause->breathes == CP_NO && (log_odds[0] > BREATHES_AGAIN || clean_s < BREATH_S);
    pause->breathes = goes_on || pause->evidence >= APNOEA_SUM ? CP_NO : log_odds[0] > OVERDUE ? CP_UNKNOWN : CP_YES;
    if (is_clear && clean_s > SHORT_S) learn(pause, found, rate->bpm, (int)clean_s);
}
