/* A hidden semi-Markov model of the beats. Each interval is drawn from a state: one of many periods that it keeps
 * closely to, or one of a few mean intervals about which it scatters freely. The evidence chooses, so a weak regular
 * pulse gains from its rhythm, and a clear irregular one is followed beat by beat. */
#include "heart/pulse.h"

#define PERIODS 60
#define MEAN_INTERVALS 8
#define STATES (PERIODS + MEAN_INTERVALS)
#define PERIOD_RATIO 1.035f
#define IRREGULAR_SCATTER 0.22f
/* No interval is shorter than a block, so that a block's moments can be worked on at once. */
#define BLOCK 8
#define LEAST_INTERVAL 10
#define MOST_INTERVAL 120
#define STRIDE (MAX_LENGTH + MARGIN + BLOCK)
/* Chances at each beat: of a step to the next period or mean interval, of losing and finding a period, and of any jump.
 */
#define DRIFT 0.15f
#define IRREGULAR_DRIFT 0.03f
#define LOSE 0.005f
#define FIND 0.03f
#define JUMP 0.0003f
/* A beat that comes before this share of the mean interval has had less time to fill, and is weaker. */
#define EARLY 0.82f
/* The share of the usual beats, and of the early ones, that have half the size. */
#define WEAK_SHARE 0.15f
#define EARLY_WEAK_SHARE 0.7f
/* The least and most share of a rhythm's expected beats that may be missing. */
#define LEAST_SILENT 0.04f
#define MOST_SILENT 0.35f
/* Real noise has long tails, so no beat counts as clearer than this many standard deviations. */
#define MOST_STRENGTH 5.0f
#define LEAST_JITTER 0.018f
#define MOST_JITTER 0.06f
/* Paths drawn at random from the posterior, to measure its spread. */
#define PATHS 16
#define COLUMNS 251

typedef struct {
    float period, prior;
    int first, early_end, end; /* of the intervals that it draws */
    float taps[MOST_INTERVAL];
    int mean; /* the nearest, for a period */
} state;

struct cp_decoder {
    state states[STATES];
    float members[MEAN_INTERVALS];
    float into[STATES][STATES]; /* the chance of coming to a state from each other one */
    /* Columns of `arriving`, kept because most paths share their beats. */
    int column_at[COLUMNS];
    float columns[COLUMNS][STATES];
    /* The weight of all paths with a beat at each moment: as they arrive in a state, and as they leave in one. */
    float arriving[STATES][STRIDE], leaving[STATES][STRIDE], total[STRIDE];
    float log_scale[STRIDE];                           /* what the weights of a moment have been divided by */
    float regular[STRIDE], full[STRIDE], weak[STRIDE]; /* likelihood ratios */
    int first, end;                                    /* of the periods in use */
    bool has_irregular;
    float silent; /* the share of a rhythm's expected beats that are missing */
    uint32_t random;
};

/* The chance of going from one state to another at a beat, as `advance` applies it. */
static float transition(const cp_decoder *decoder, int from, int to) {
    const state *a = decoder->states + from, *b = decoder->states + to;
    float chance = JUMP * b->prior, drift = from < PERIODS ? DRIFT : IRREGULAR_DRIFT;
    if ((from < PERIODS) != (to < PERIODS))
        return chance + (a->mean != b->mean ? 0 : from < PERIODS ? LOSE : FIND / decoder->members[b->mean]);
    return chance + (from == to ? 1 - 2 * drift - (from < PERIODS ? LOSE : FIND) : abs(from - to) == 1 ? drift : 0);
}

cp_decoder *cp_decoder_create(cp_arena *arena) {
    cp_decoder *decoder = cp_arena_take(arena, 1, sizeof *decoder);
    if (!decoder) return NULL;
    float per_mean = (float)PERIODS / MEAN_INTERVALS;
    for (int n = 0; n < STATES; n++) {
        state *s = decoder->states + n;
        float step = n < PERIODS ? (float)n : ((float)(n - PERIODS) + 0.5f) * per_mean - 0.5f;
        s->period = SHORTEST_PERIOD * powf(PERIOD_RATIO, step);
        /* Any rate is possible, but most hearts beat between 55 and 110 times a minute. */
        float unusual = logf(s->period / (60 * BEAT_HZ / 78)) / 0.3f;
        s->prior = (n < PERIODS ? 0.04f : 0.03f) * (expf(-0.5f * unusual * unusual) + 0.03f);
        s->mean = (int)(step / per_mean);
        decoder->members[s->mean] += n < PERIODS;
    }
    for (int n = 0; n < STATES * STATES; n++)
        decoder->into[n / STATES][n % STATES] = transition(decoder, n % STATES, n / STATES);
    return decoder;
}

/* Two beats that overlap cannot both claim the same stretch of signal. */
static void set_taps(state *s, float scatter, const cp_match *match, float strength) {
    float sum = CP_TINY;
    s->first = cp_imax((int)(s->period * expf(-2.7f * scatter)), LEAST_INTERVAL);
    s->end = cp_imin((int)(s->period * expf(2.7f * scatter)) + 2, MOST_INTERVAL);
    s->early_end = cp_iclamp((int)(EARLY * s->period), s->first, s->end);
    for (int lag = s->first; lag < s->end; lag++) {
        float off = logf((float)lag / s->period) / scatter;
        sum += s->taps[lag] = expf(-0.5f * off * off) / (float)lag;
    }
    for (int lag = s->first; lag < s->end; lag++) {
        float shared = lag < MAX_SPAN ? cp_max(match->overlap[lag], 0) * (lag < s->early_end ? 0.5f : 1) : 0;
        s->taps[lag] *= (shared != 0 ? expf(cp_min(-strength * strength * shared, 1.5f)) : 1) / sum;
    }
}

/* Of a beat of half the size; that of a whole one follows from it. */
static float weak_likelihood(float score, float strength) {
    return expf(0.5f * strength * (cp_min(score, strength + 2) - 0.25f * strength));
}
static float full_from_weak(float weak, float strength) { return weak * weak * expf(-0.25f * strength * strength); }

float cp_beat_likelihood(float score, float strength) {
    float weak = weak_likelihood(score, strength), share = WEAK_SHARE;
    return (1 - share) * full_from_weak(weak, strength) + share * weak;
}

static float strength_at(const cp_pulse_signal *signal, float strength, int at) {
    return cp_min(strength * signal->gain[at], MOST_STRENGTH);
}

static void set_likelihoods(cp_decoder *decoder, const cp_pulse_signal *signal, const cp_match *match,
                            const cp_beats *beats) {
    float silent = decoder->silent = cp_min(cp_max(beats->missing, LEAST_SILENT), MOST_SILENT), share = WEAK_SHARE;
    int length = signal->channels.length;
    for (int i = 0; i < length; i++) {
        float strength = strength_at(signal, beats->strength, i), weak = weak_likelihood(match->score[i], strength);
        float full = full_from_weak(weak, strength), usual = (1 - share) * full + share * weak;
        decoder->full[MARGIN + i] = usual;
        decoder->weak[MARGIN + i] = (0.95f - EARLY_WEAK_SHARE) * full + EARLY_WEAK_SHARE * weak + 0.05f;
        decoder->regular[MARGIN + i] = (1 - silent) * usual + silent;
    }
    float *ratios[] = {decoder->full, decoder->weak, decoder->regular};
    for (int n = 0; n < 3; n++) cp_zero(ratios[n] + MARGIN + length, BLOCK);
}

#define AT(row) (*(cp_lanes *)((row) + t))

CP_INLINE void sum_taps(const float *leaving, const state *s, int first, int end, cp_lanes *sum) {
    cp_lanes other = {0};
    int lag = first;
    *sum = other;
    for (; lag + 1 < end; lag += 2)
        *sum += s->taps[lag] * CP_LANES_AT(leaving - lag), other += s->taps[lag + 1] * CP_LANES_AT(leaving - lag - 1);
    if (lag < end) *sum += s->taps[lag] * CP_LANES_AT(leaving - lag);
    *sum += other;
}

CP_INLINE void advance(cp_decoder *d, int t) {
    cp_lanes total = {0}, by_mean[MEAN_INTERVALS] = {{0}}, early, late, zero = {0};
    float drift = DRIFT, lose = d->has_irregular ? LOSE : 0, find = FIND, jump = JUMP;
    for (int n = d->first; n < d->end; n++) {
        const state *s = d->states + n;
        sum_taps(d->leaving[n] + t, s, s->first, s->end, &late);
        by_mean[s->mean] += AT(d->arriving[n]) = late * AT(d->regular);
    }
    for (int n = PERIODS; n < STATES; n++) {
        const state *s = d->states + n;
        AT(d->arriving[n]) = zero;
        if (d->has_irregular) {
            sum_taps(d->leaving[n] + t, s, s->first, s->early_end, &early);
            sum_taps(d->leaving[n] + t, s, s->early_end, s->end, &late);
            AT(d->arriving[n]) = early * AT(d->weak) + late * AT(d->full);
        }
        total += by_mean[n - PERIODS] + AT(d->arriving[n]);
    }
    /* The floor keeps numbers that are too small to matter from becoming slow to compute with. */
    AT(d->total) = total += 1e-20f;
    for (int n = d->first; n < d->end; n++) {
        const state *s = d->states + n;
        cp_lanes sides = AT(d->arriving[cp_imax(n - 1, d->first)]) + AT(d->arriving[cp_imin(n + 1, d->end - 1)]);
        AT(d->leaving[n]) = (1 - lose - 2 * drift) * AT(d->arriving[n]) + drift * sides + jump * s->prior * total +
                            find / d->members[s->mean] * AT(d->arriving[PERIODS + s->mean]);
    }
    for (int n = PERIODS; n < STATES && d->has_irregular; n++) {
        cp_lanes sides = AT(d->arriving[cp_imax(n - 1, PERIODS)]) + AT(d->arriving[cp_imin(n + 1, STATES - 1)]);
        AT(d->leaving[n]) = (1 - find - 2 * IRREGULAR_DRIFT) * AT(d->arriving[n]) + IRREGULAR_DRIFT * sides +
                            lose * by_mean[n - PERIODS] + jump * d->states[n].prior * total;
    }
}

static bool is_used(const cp_decoder *decoder, int n) {
    return n < PERIODS ? n >= decoder->first && n < decoder->end : decoder->has_irregular;
}

CP_HOT static void run_forward(cp_decoder *decoder, int length) {
    for (int n = 0; n < STATES; n++) {
        const state *s = decoder->states + n;
        /* The beat before the window lay anywhere in the last period. */
        for (int i = 0; i < MARGIN; i++)
            decoder->leaving[n][i] = (float)(MARGIN - i) <= s->period ? s->prior / s->period : 0;
    }
    float log_scale = 0;
    cp_zero(decoder->log_scale, MARGIN), cp_zero(decoder->total, MARGIN);
    for (int t = MARGIN; t < MARGIN + length; t += BLOCK) {
        advance(decoder, t);
        for (int i = 0; i < BLOCK; i++) decoder->log_scale[t + i] = log_scale;
        int first = t + BLOCK - MOST_INTERVAL;
        float recent = cp_sum(decoder->total + t + BLOCK - 88, 88);
        if (recent < 1e18f && (recent > 1e-8f || t < 2 * MARGIN)) continue;
        float gain = (recent > 1 ? 1e-3f : 1e3f) / recent;
        for (int n = 0; n < STATES; n++)
            if (is_used(decoder, n)) cp_scale(decoder->leaving[n] + first, gain, MOST_INTERVAL);
        cp_scale(decoder->total + first, gain, MOST_INTERVAL);
        log_scale -= logf(gain);
        for (int i = first; i < t + BLOCK; i++) decoder->log_scale[i] = log_scale;
    }
}

/* The heaviest of some weights, or one drawn by them. The search starts at `likeliest`, for speed. */
CP_INLINE int choose(cp_decoder *decoder, const float *weights, int count, int likeliest, bool is_drawn) {
    int chosen = likeliest;
    if (is_drawn) {
        decoder->random = decoder->random * 1664525u + 1013904223u;
        float left = 0;
#pragma omp simd reduction(+ : left)
        for (int n = 0; n < count; n++) left += weights[n];
        left *= (float)(decoder->random >> 8) / (1 << 24);
        for (int tries = 0; tries < count && (left -= weights[chosen]) >= 0; tries++)
            chosen = chosen + 1 < count ? chosen + 1 : 0;
        return chosen;
    }
    for (int n = 0; n < count; n++) chosen = weights[n] > weights[chosen] ? n : chosen;
    return chosen;
}

/* The state in which a beat arrived, given the one in which it left. */
CP_INLINE int arrival_state(cp_decoder *decoder, int t, int leaving, bool is_drawn) {
    float weights[STATES], *column = decoder->columns[t % COLUMNS];
    if (decoder->column_at[t % COLUMNS] != t)
        for (int n = 0; n < STATES; n++) column[n] = is_used(decoder, n) ? decoder->arriving[n][t] : 0;
    decoder->column_at[t % COLUMNS] = t;
    for (int n = 0; n < STATES; n++) weights[n] = column[n] * decoder->into[leaving][n];
    int chosen = choose(decoder, weights, STATES, cp_imax(leaving - 1, 0), is_drawn);
    return weights[chosen] > 0 ? chosen : leaving;
}

typedef struct {
    int count, irregular;
    int at[CP_MAX_BEATS]; /* the newest first */
} path;

/* Walks back from the window's end. ends[MOST_INTERVAL][STATES] weighs each last beat and state, and by_age holds its
 * rows' sums. */
CP_HOT static void trace(cp_decoder *decoder, const float *ends, const float *by_age, int length, bool is_drawn,
                         path *found) {
    float weights[MOST_INTERVAL];
    int age = choose(decoder, by_age, MOST_INTERVAL, 0, is_drawn), t = MARGIN + length - 1 - age;
    int n = choose(decoder, ends + age * STATES, STATES, 0, is_drawn);
    if (!is_used(decoder, n)) n = decoder->first;
    for (found->count = found->irregular = 0; t >= MARGIN && found->count < CP_MAX_BEATS;) {
        found->at[found->count++] = t - MARGIN;
        n = arrival_state(decoder, t, n, is_drawn);
        found->irregular += n >= PERIODS;
        const state *s = decoder->states + n;
        for (int lag = s->first; lag < s->end; lag++) {
            float rescaled = decoder->log_scale[t - lag] - decoder->log_scale[t - s->first];
            float kind = n < PERIODS ? 1 : lag < s->early_end ? decoder->weak[t] : decoder->full[t];
            weights[lag] = s->taps[lag] * kind * decoder->leaving[n][t - lag] * (rescaled == 0 ? 1 : expf(rescaled));
        }
        t -= s->first + choose(decoder, weights + s->first, s->end - s->first, 0, is_drawn);
    }
}

static float rate_of(const path *found, int length, float span_s) {
    float at[CP_MAX_BEATS] = {0}, seen_s;
    for (int k = 0; k < found->count; k++) at[k] = (float)found->at[found->count - 1 - k];
    return cp_count_rate_bpm(at, NULL, NULL, found->count, (float)length - span_s * BEAT_HZ, (float)length, &seen_s);
}

/* Each beat's time is the peak of its own match. The rhythm only says which peak. */
static void time_beats(const cp_pulse_signal *signal, const cp_match *match, const path *best, const float *votes,
                       cp_beats *beats) {
    int length = signal->channels.length;
    float bends = 0, sizes = 0, squares = 0, weight = CP_TINY;
    beats->count = best->count;
    for (int k = 0; k < best->count; k++) {
        int at = cp_iclamp(best->at[best->count - 1 - k], 1, length - 2);
        const float *score = match->score;
        at += at > 1 && score[at - 1] > cp_max(score[at], score[at + 1]) ? -1
                                                                         : at < length - 2 && score[at + 1] > score[at];
        beats->at[k] = (float)at + cp_parabola_peak(score[at - 1], score[at], score[at + 1]);
        beats->support[k] = cp_sum(votes + cp_imax(at - 2, 0), cp_imin(at + 3, length) - cp_imax(at - 2, 0));
        sizes += beats->support[k] * score[at], squares += beats->support[k] * score[at] * score[at];
        bends += beats->support[k] * (2 * score[at] - score[at - 1] - score[at + 1]), weight += beats->support[k];
    }
    beats->sharpness = bends / weight;
    beats->size_spread = sqrtf(cp_max(squares / weight - powf(sizes / weight, 2), 0)) / cp_max(sizes / weight, 1);
    /* An expected beat may lie anywhere near its place in the rhythm, so its odds are the mean over those moments. */
    for (int k = 0; k < beats->count; k++) {
        int before = cp_imax(k - 1, 0), after = cp_imin(k + 1, beats->count - 1);
        float period = (beats->at[after] - beats->at[before]) / (float)cp_imax(after - before, 1), sum = 0,
              all = CP_TINY;
        float sigma = 0.7f * beats->jitter * period + 0.6f,
              middle = after - before == 2 ? beats->at[before] + period : beats->at[k];
        middle = fabsf(middle - beats->at[k]) < 3 * sigma ? middle : beats->at[k];
        for (int i = cp_imax((int)(middle - 3 * sigma), 0); i <= cp_imin((int)(middle + 3 * sigma) + 1, length - 1);
             i++) {
            float near = expf(-0.5f * powf(((float)i - middle) / sigma, 2));
            sum += near * cp_beat_likelihood(match->score[i], strength_at(signal, beats->strength, i)), all += near;
        }
        beats->odds[k] = logf(sum / all + 1e-6f);
    }
}

void cp_decode_beats(cp_decoder *decoder, const cp_pulse_signal *signal, const cp_match *match, float shortest,
                     float longest, float span_s, cp_beats *beats) {
    int length = signal->channels.length;
    decoder->first = cp_iclamp((int)(logf(shortest / SHORTEST_PERIOD) / logf(PERIOD_RATIO)), 0, PERIODS - 1);
    decoder->end =
        cp_iclamp((int)(logf(longest / SHORTEST_PERIOD) / logf(PERIOD_RATIO)) + 2, decoder->first + 1, PERIODS);
    decoder->has_irregular = longest == LONGEST_PERIOD, decoder->random = 1;
    for (int n = 0; n < STATES; n++) {
        state *s = decoder->states + n;
        float scatter = n < PERIODS ? hypotf(beats->jitter, 0.35f / s->period) : IRREGULAR_SCATTER;
        if (is_used(decoder, n)) set_taps(s, scatter, match, cp_min(beats->strength, MOST_STRENGTH));
        if (n >= PERIODS && s->period < shortest) cp_zero(s->taps, MOST_INTERVAL);
    }
    set_likelihoods(decoder, signal, match, beats);
    run_forward(decoder, length);

    float ends[MOST_INTERVAL][STATES] = {{0}}, votes[MAX_LENGTH] = {0},
          last_scale = decoder->log_scale[MARGIN + length - 1];
    for (int n = 0; n < STATES; n++) {
        const state *s = decoder->states + n;
        float still_to_come = 1;
        for (int age = 0; is_used(decoder, n) && age < s->end - 1; age++) {
            int t = MARGIN + length - 1 - age;
            still_to_come -= age >= s->first ? s->taps[age] : 0;
            float rescaled = decoder->log_scale[t] - last_scale, is_overdue = (float)age > 2 * s->period;
            ends[age][n] =
                decoder->leaving[n][t] * cp_max(still_to_come - is_overdue, 0) * (rescaled == 0 ? 1 : expf(rescaled));
        }
    }
    float by_age[MOST_INTERVAL];
    for (int age = 0; age < MOST_INTERVAL; age++) by_age[age] = cp_sum(ends[age], STATES);
    memset(decoder->column_at, 0, sizeof decoder->column_at);
    beats->evidence = logf(cp_sum(by_age, MOST_INTERVAL) + CP_TINY) + last_scale;

    /* Glitches that look alike would fit the template too, but come at any time, each on its own. */
    float chance = (float)cp_imax(beats->count, 20) / (float)length, product = 1;
    beats->scattered = -chance * (float)length;
    for (int t = MARGIN; t < MARGIN + length; t += 4) {
        product *= 1 + chance * cp_sum(decoder->full + t, 4);
        if (product > 1e12f) beats->scattered += logf(product), product = 1;
    }
    beats->scattered = cp_max(beats->scattered + logf(product), 0);

    path best, drawn;
    trace(decoder, ends[0], by_age, length, false, &best);
    float best_bpm = rate_of(&best, length, span_s), scores = 0, gains = CP_TINY, changes = 0, pairs = 0, irregular = 0,
          expected = CP_TINY;
    float offset_bpm = 0, missing = 0;
    beats->agreement[0] = beats->agreement[1] = 0;
    for (int n = 0; n < PATHS; n++) {
        trace(decoder, ends[0], by_age, length, true, &drawn);
        float apart_bpm = rate_of(&drawn, length, span_s) - best_bpm;
        beats->agreement[0] += (float)(fabsf(apart_bpm) < 2) / PATHS,
            beats->agreement[1] += (float)(fabsf(apart_bpm) < 5) / PATHS;
        offset_bpm += fabsf(apart_bpm) > 1.5f && fabsf(apart_bpm) < 10 ? apart_bpm / PATHS : 0;
        irregular += (float)drawn.irregular, expected += (float)drawn.count;
        for (int k = 0; k < drawn.count; k++) {
            const int *at = drawn.at + k;
            /* A missing beat says nothing about a beat's size. */
            float gain = signal->gain[*at], beat = 1 - decoder->silent / decoder->regular[MARGIN + *at];
            missing += gain > 0 ? 1 - cp_max(beat, 0) : 0;
            votes[*at] += 1.0f / PATHS, scores += cp_max(beat, 0) * gain * match->score[*at],
                gains += cp_max(beat, 0) * gain * gain;
            float change = k >= 2 ? (float)(at[0] - 2 * at[-1] + at[-2]) / (float)(at[-2] - at[0]) * 2 : 1;
            if (fabsf(change) < 0.25f) changes += change * change, pairs++;
        }
    }
    time_beats(signal, match, &best, votes, beats);
    beats->strength = cp_max(scores / gains, 1.0f);
    beats->jitter = cp_min(cp_max(0.52f * sqrtf(changes / (pairs + 1)), LEAST_JITTER), MOST_JITTER);
    beats->missing = missing / expected;
    beats->irregular = irregular / expected;
    beats->undercount_bpm = offset_bpm;
}
