/* The spectra suggest a few rates. Breaths are counted around each, in every waveform, and a fitted network says how
 * likely each count is to be right. The rate is the mean of the best counts that agree. */
#include "breathing/breathing.h"

#define GUESSES 3
#define LEVEL_S 3.0f
/* Shares of the highest peak, for another peak and for the line at half its rate. */
#define LEAST_PEAK 0.15f
#define LEAST_HALF 0.05f
#define VOTES_KEPT 0.85f
#define AGREES_BPM 1.2f
/* Log odds in favour of the demodulator whose waveform was shown last, so that the waveform does not jump. */
#define SHOWN_LEAD 1.5f
/* And against the mix of bins, which has the right rate but perhaps not the chest's shape. */
#define MIX_LAG 3.0f
/* A slow rate rests on three or four breaths. If they are uneven, they may be those of speech. */
#define SLOW_BPM 12.0f
#define MOST_SLOW_UNEVENNESS 0.1f

/* Shares are of the power in a count's own wave, and in all waves. */
/* clang-format off */
#define FEATURES(X) \
    X(by_angle) X(by_axis) X(by_doppler) X(by_bin_mix) \
    X(rate) X(off_guess) X(breaths) X(covered) X(unevenness) X(shallowest) X(noise) X(overdue) X(like_neighbour) \
    X(own_share_at_half) X(share_at_half) X(own_share_at_rate) X(share_at_rate) X(own_share_at_double) \
    X(share_at_double) X(share_at_third) X(trust) X(doppler_share) X(mix_share) \
    X(close_counts) X(near_counts) X(near_weight) X(nearest_count) X(vote_share) X(votes) \
    X(wavelength) X(has_range) X(length) X(clean_share) X(misfit) X(echo_free_share) X(depth_mm) \
    X(mix_gain) X(mix_level) X(mix_behind)
/* clang-format on */
enum { FEATURES(CP_FEATURE_INDEX) FEATURE_COUNT };

enum { WEIGHT_COUNT = CP_LAYER(FEATURE_COUNT, 48) + CP_LAYER(48, 24) + CP_LAYER(24, 2) };
static const float weights[] = {
#include "breathing/count_weights.inc"
};
CP_CHECK_WEIGHTS(weights, WEIGHT_COUNT);
/* Its outputs are the log odds that a count is right, and that it is exact. */
const cp_network cp_count_network = {3, {FEATURE_COUNT, 48, 24, 2}, weights, FEATURES(CP_FEATURE_NAME)};

typedef struct {
    float speeds[CP_DEMODULATORS][CP_BREATH_LENGTH], trust[CP_DEMODULATORS];
    float shares[CP_DEMODULATORS + 1]
                [CP_BREATH_LINES]; /* of each demodulator's power; the last is their mean, by trust */
} spectra;

static float around(const float *shares, float bpm) {
    int line = cp_iclamp((int)(bpm / CP_LINE_BPM), 1, CP_BREATH_LINES - 3);
    float part = cp_min(cp_max(bpm / CP_LINE_BPM - (float)line, 0), 1);
    return (1 - part) * shares[line - 1] + shares[line] + shares[line + 1] + part * shares[line + 2];
}

/* Of the speeds at an even level, so that a twitch counts no more than a breath. */
CP_HOT static void take_spectra(const cp_breath_waves *waves, cp_fft *fft, spectra *found) {
    int length = waves->length;
    float real[CP_BREATH_LENGTH][CP_DEMODULATORS] = {{0}}, imag[CP_BREATH_LENGTH][CP_DEMODULATORS] = {{0}},
          total_trust = CP_TINY;
    float steps[CP_BREATH_LENGTH], level[CP_BREATH_LENGTH];
    for (int demodulator = 0; demodulator < CP_DEMODULATORS; demodulator++) {
        float *speed = found->speeds[demodulator];
        steps[0] = 0;
        for (int i = 1; i < length; i++) steps[i] = waves->waves[demodulator][i] - waves->waves[demodulator][i - 1];
        cp_smooth(steps, length, 0.12f * CP_BREATH_HZ, speed);
        cp_remove_mean(speed, length);
        cp_multiply(steps, speed, speed, length);
        cp_smooth(steps, length, LEVEL_S * CP_BREATH_HZ, level);
        float least = 0.05f * cp_sum(steps, length) / (float)length + CP_TINY;
        for (int i = 0; i < length; i++) {
            speed[i] *= waves->clean[i] / sqrtf(level[i] + least);
            float share = ((float)i + 0.5f) / (float)length;
            real[i][demodulator] = speed[i] * share * sqrtf(1 - share);
        }
    }
    cp_fft_run(fft, real[0], imag[0]);
    cp_zero(found->shares[CP_DEMODULATORS], CP_BREATH_LINES);
    for (int demodulator = 0; demodulator < CP_DEMODULATORS; demodulator++) {
        float *shares = found->shares[demodulator], highest = 0;
        for (int line = 0; line < CP_BREATH_LINES; line++)
            shares[line] = (real[line][demodulator] * real[line][demodulator] +
                            imag[line][demodulator] * imag[line][demodulator]) /
                           (float)(line + 6);
        cp_scale(shares, 1 / (cp_sum(shares, CP_BREATH_LINES) + CP_TINY), CP_BREATH_LINES);
        for (int line = CP_FIRST_BREATH_LINE; line <= CP_LAST_BREATH_LINE; line++)
            highest = cp_max(highest, cp_sum(shares + line - 1, 3));
        total_trust += found->trust[demodulator] = highest * highest;
    }
    for (int demodulator = 0; demodulator < CP_DEMODULATORS; demodulator++)
        cp_add_scaled(found->shares[CP_DEMODULATORS], found->shares[demodulator],
                      found->trust[demodulator] /= total_trust, CP_BREATH_LINES);
}

static int guess_rates(const float *shares, float *guesses_bpm) {
    float smooth[CP_LAST_BREATH_LINE + 2], highest = 0;
    int count = 0;
    cp_smooth(shares, CP_LAST_BREATH_LINE + 2, 0.8f, smooth);
    while (count < GUESSES) {
        int best = 0;
        for (int line = CP_FIRST_BREATH_LINE; line <= CP_LAST_BREATH_LINE; line++) {
            bool is_new =
                smooth[line] >= smooth[line + 1] && (line == CP_FIRST_BREATH_LINE || smooth[line] >= smooth[line - 1]);
            for (int n = 0; n < count; n++) is_new &= fabsf(logf((float)line * CP_LINE_BPM / guesses_bpm[n])) > 0.2f;
            if (is_new && (!best || smooth[line] > smooth[best])) best = line;
        }
        if (!best || !(smooth[best] > LEAST_PEAK * highest)) break;
        float line = (float)best + cp_parabola_peak(smooth[best - 1], smooth[best], smooth[best + 1]);
        guesses_bpm[count++] = CP_LINE_BPM * line;
        highest = cp_max(highest, smooth[best]);
        if (count == 1 && best >= 2 * CP_FIRST_BREATH_LINE && smooth[cp_round(line / 2)] > LEAST_HALF * highest)
            guesses_bpm[count++] = CP_LINE_BPM * line / 2;
    }
    return count;
}

static void describe_count(const cp_count *count, int demodulator, float about_bpm, const spectra *found,
                           float *features) {
    const float *own = found->shares[demodulator], *all = found->shares[CP_DEMODULATORS];
    for (int n = 0; n < CP_DEMODULATORS; n++) features[F_by_angle + n] = n == demodulator;
    features[F_rate] = logf(count->bpm / 15);
    features[F_off_guess] = cp_min(fabsf(logf(count->bpm / about_bpm)), 0.5f);
    features[F_breaths] = cp_log_of(count->breaths + 0.2f);
    features[F_covered] = count->covered_s / CP_RATE_SPAN_S;
    features[F_unevenness] = cp_log_of(count->unevenness + 0.01f);
    features[F_shallowest] = count->shallowest;
    features[F_noise] = cp_log_of(count->noise);
    features[F_overdue] = count->overdue;
    for (int n = 0; n < 3; n++) {
        features[F_own_share_at_half + 2 * n] = cp_log_of(around(own, (float)(1 << n) / 2 * count->bpm));
        features[F_share_at_half + 2 * n] = cp_log_of(around(all, (float)(1 << n) / 2 * count->bpm));
    }
    features[F_share_at_third] = cp_log_of(around(all, count->bpm / 3));
    features[F_trust] = demodulator < CP_DEMODULATORS ? found->trust[demodulator] : 1;
    features[F_doppler_share] = cp_log_of(around(found->shares[CP_BY_DOPPLER], count->bpm));
    features[F_mix_share] = cp_log_of(around(found->shares[CP_BY_BIN_MIX], count->bpm));
}

static float evenness_of(const cp_count *count) { return 1 / (1 + powf(count->unevenness / 0.15f, 2)); }

static void describe_agreement(const cp_breathing_rate *rate, const cp_count *counts, int own, float *features) {
    float close = 0, near = 0, all = 0.3f, nearest = 5, votes = 0;
    for (int n = 0; n < rate->candidate_count; n++) {
        float apart = fabsf(counts[n].bpm - counts[own].bpm), weight = evenness_of(counts + n) * (n != own);
        close += weight * (apart < 0.4f), near += weight * cp_max(1 - apart / 2.5f, 0), all += weight;
        nearest = n == own ? nearest : cp_min(nearest, apart);
    }
    int at = cp_iclamp(cp_round(2 * counts[own].bpm / CP_LINE_BPM), 1, 2 * CP_BREATH_LINES - 2);
    votes = cp_sum(rate->votes + at - 1, 3);
    features[F_close_counts] = close / all;
    features[F_near_counts] = near / all;
    features[F_near_weight] = cp_log_of(near + 0.05f);
    features[F_nearest_count] = cp_log_of(nearest + 0.05f);
    features[F_vote_share] = votes / (cp_sum(rate->votes, 2 * CP_BREATH_LINES) + 0.5f);
    features[F_votes] = cp_log_of(votes + 0.1f);
}

static void describe_signal(const cp_breath_waves *waves, const cp_radar *radar, float *features) {
    features[F_wavelength] = logf(radar->mm_per_rad);
    features[F_has_range] = radar->has_range;
    features[F_length] = logf((float)waves->length / CP_BREATH_LENGTH);
    features[F_clean_share] = cp_sum(waves->clean, waves->length) / (float)waves->length;
    features[F_misfit] = cp_log_of(waves->misfit);
    features[F_echo_free_share] = cp_log_of(waves->own_share);
    features[F_mix_gain] = waves->mix_gain, features[F_mix_level] = cp_log_of(waves->mix_level);
    features[F_mix_behind] = waves->mix_behind;
}

/* Its sign is arbitrary, but must hold from one second to the next. */
static void keep_waveform(cp_breathing_rate *rate, const float *waveform, int length) {
    int shared = cp_imin(rate->length, length - (int)CP_BREATH_HZ);
    float likeness = shared > 0 ? cp_dot(rate->waveform + rate->length - shared,
                                         waveform + length - (int)CP_BREATH_HZ - shared, shared)
                                : 1;
    cp_copy(rate->waveform, waveform, rate->length = length);
    cp_scale(rate->waveform, copysignf(1, likeness), length);
}

/* All counts of one second, and the wave in which each was made; the count of turns has none. */
typedef struct {
    cp_count counts[CP_MAX_BREATH_CANDIDATES];
    int demodulators[CP_MAX_BREATH_CANDIDATES];
    float filtered[CP_MAX_BREATH_CANDIDATES][CP_BREATH_LENGTH];
} tally;

static void count_around(float guess_bpm, const cp_breath_waves *waves, const spectra *found, cp_breathing_rate *rate,
                         tally *made) {
    float depth_mm = 0, likeness = 0;
    for (int demodulator = 0; demodulator <= CP_DEMODULATORS; demodulator++) {
        int n = rate->candidate_count;
        bool has_wave = demodulator < CP_DEMODULATORS;
        cp_count count = has_wave
                             ? cp_count_excursions(waves->waves[demodulator], waves->clean, waves->length, guess_bpm,
                                                   made->filtered[n])
                             : cp_count_turns(found->speeds[0], found->trust, waves->clean, waves->length, guess_bpm);
        if (demodulator == CP_BY_ANGLE) depth_mm = count.excursion * waves->mm_per_unit;
        if (!(count.bpm > 1)) continue;
        float *features = rate->candidates[n].features;
        describe_count(&count, demodulator, guess_bpm, found, features);
        features[F_depth_mm] = cp_log_of(depth_mm);
        features[F_like_neighbour] = has_wave ? cp_likeness_to_neighbours(waves, made->filtered[n], 0) : likeness;
        likeness += has_wave ? found->trust[demodulator] * features[F_like_neighbour] : 0;
        rate->candidates[n].bpm = count.bpm, made->counts[n] = count, made->demodulators[n] = demodulator;
        rate->candidate_count++;
    }
}

/* The mean of the counts that agree with the likeliest, and whether even the evenest of them is uneven. */
static void join_counts(cp_breathing_rate *rate, const tally *made, float log_odds[][2]) {
    float total = 0, unevenness = 1;
    for (int n = 0; n < rate->candidate_count; n++) {
        if (fabsf(made->counts[n].bpm - rate->count.bpm) >= AGREES_BPM) continue;
        float weight = powf(cp_logistic(log_odds[n][1]), 6) + CP_TINY;
        rate->bpm += weight * made->counts[n].bpm, total += weight;
        if (made->demodulators[n] < CP_DEMODULATORS) unevenness = cp_min(unevenness, made->counts[n].unevenness);
    }
    rate->bpm /= total;
    rate->may_be_speech = rate->bpm < SLOW_BPM && unevenness > MOST_SLOW_UNEVENNESS;
}

void cp_rate_breathing(cp_breathing_rate *rate, const cp_breath_waves *waves, const cp_radar *radar, cp_fft *fft) {
    spectra found;
    tally made;
    float guesses_bpm[GUESSES], log_odds[CP_MAX_BREATH_CANDIDATES][2], best_merit = -INFINITY;
    int best = 0, shown = -1;
    take_spectra(waves, fft, &found);
    rate->candidate_count = 0, rate->bpm = rate->quality = 0, rate->may_be_speech = false;
    for (int n = 0, guesses = guess_rates(found.shares[CP_DEMODULATORS], guesses_bpm); n < guesses; n++)
        count_around(guesses_bpm[n], waves, &found, rate, &made);
    for (int n = 0; n < rate->candidate_count; n++) {
        float *features = rate->candidates[n].features;
        describe_agreement(rate, made.counts, n, features);
        describe_signal(waves, radar, features);
        cp_network_run(&cp_count_network, features, log_odds[n]);
        if (log_odds[n][0] > log_odds[best][0]) best = n;
        float merit = log_odds[n][0] + (made.demodulators[n] == rate->demodulator ? SHOWN_LEAD : 0) -
                      (made.demodulators[n] == CP_BY_BIN_MIX ? MIX_LAG : 0);
        if (made.demodulators[n] < CP_DEMODULATORS && merit > best_merit) shown = n, best_merit = merit;
    }
    cp_scale(rate->votes, VOTES_KEPT, 2 * CP_BREATH_LINES);
    for (int n = 0; n < rate->candidate_count; n++)
        rate->votes[cp_imin(cp_round(2 * made.counts[n].bpm / CP_LINE_BPM), 2 * CP_BREATH_LINES - 1)] +=
            evenness_of(made.counts + n) / CP_DEMODULATORS;
    rate->count = rate->candidate_count ? made.counts[best] : (cp_count){.unevenness = 1, .overdue = 3};
    if (rate->candidate_count) rate->quality = cp_logistic(log_odds[best][0]), join_counts(rate, &made, log_odds);
    rate->like_neighbour = rate->candidates[best].features[F_like_neighbour];
    if (shown >= 0) rate->demodulator = made.demodulators[shown];
    keep_waveform(rate, shown < 0 ? waves->waves[CP_BY_AXIS] : made.filtered[shown], waves->length);
}
