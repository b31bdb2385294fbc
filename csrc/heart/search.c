/* Keeps the two best hypotheses about the beats from window to window, and lets new guesses challenge them. */
#include "heart/pulse.h"

#define LEAST_BEATS 5
/* A sure hypothesis is challenged only this often. */
#define CHALLENGE_EVERY 8
/* Two hypotheses whose rates differ by less than this share are one. */
#define SAME_RATE 0.06f
/* Two guesses are made in each of these, and one after that. */
#define FIRST_SEARCHES 15
#define MOST_ROUNDS 7
/* In log likelihood: what a round must gain to earn another, and what a guess needs to take the lead. */
#define LEAST_GAIN 1.5f
#define LEAST_LEAD 1.0f
/* Beats with less evidence or quality are spared by the whitening only in every other search, so that they cannot keep
 * themselves alive. */
#define SPARED_EVIDENCE 15.0f
#define SPARED_QUALITY 0.3f
/* Early beats are remembered only from a pulse this strong, and fade by this much at each search. */
#define CLEAR_STRENGTH 3.5f
#define EARLY_KEPT 0.985f
#define SHORTEST_KEPT 0.98f

cp_pulse_finder *cp_pulse_finder_create(cp_arena *arena, int capacity, float rate_hz, bool is_mmwave) {
    int longest = cp_imax(capacity, MAX_LENGTH), row_count = 2 * MAX_CHANNELS + MAX_DIRECTIONS + SCRATCH_ROWS + 5;
    cp_pulse_finder *finder = cp_arena_take(arena, 1, sizeof *finder);
    float *memory = cp_arena_floats(arena, row_count * stride_for(longest));
    if (!finder || !memory) return NULL;
    finder->rate_hz = rate_hz, finder->is_mmwave = is_mmwave;
    finder->whitening = cp_arena_take(arena, 1, sizeof *finder->whitening);
    finder->decoder = cp_decoder_create(arena);
    finder->channels = carve(&memory, MAX_CHANNELS, longest, rate_hz);
    finder->signal.channels = carve(&memory, MAX_CHANNELS, longest, BEAT_HZ);
    finder->directions = carve(&memory, MAX_DIRECTIONS, longest, BEAT_HZ);
    finder->scratch = carve(&memory, SCRATCH_ROWS, longest, rate_hz);
    rows rest = carve(&memory, 5, longest, rate_hz);
    finder->breathing = row(&rest, 0), finder->gain = row(&rest, 1), finder->chest = row(&rest, 4);
    finder->signal.gain = row(&rest, 2), finder->signal.posture = row(&rest, 3);
    return finder;
}

/* Brings the whitened channels to the rate at which beats are looked for. */
static void resample_signal(cp_pulse_finder *finder) {
    cp_pulse_signal *signal = &finder->signal;
    rows *out = &signal->channels;
    float step = finder->rate_hz / BEAT_HZ, *gain = row(&finder->scratch, 0), w[4], squares = CP_TINY, clean = 0;
    int length = out->length = finder->directions.length =
        cp_imin((int)((float)finder->channels.length / step), MAX_LENGTH);
    out->count = finder->channels.count;
    for (int i = 0; i < length; i++) {
        float at = (float)i * step;
        gain[i] = finder->gain[cp_imin(cp_round(at), finder->channels.length - 1)];
        signal->posture[i] = i ? signal->posture[i - 1] + (gain[i] == 0 && gain[i - 1] > 0 && i < length - 20) : 0;
        squares += gain[i] * gain[i], clean += gain[i] > 0;
        if (step == 1) continue;
        cp_cubic_weights(at - floorf(at), w);
        for (int n = 0; n < out->count; n++) {
            const float *x = row(&finder->channels, n) + (int)at;
            row(out, n)[i] = w[0] * x[-1] + w[1] * x[0] + w[2] * x[1] + w[3] * x[2];
        }
    }
    for (int n = 0; n < out->count; n++) {
        if (step == 1) cp_copy(row(out, n), row(&finder->channels, n), length);
        cp_zero(row(out, n) + length, MARGIN);
    }
    /* A pulse that a gap or the window's end cuts into shows only in part. */
    cp_zero(gain + length, 16);
    cp_smooth(gain, length + 16, 3, signal->gain);
    for (int i = 0; i < length; i++) signal->gain[i] = gain[i] > 0 ? signal->gain[i] * sqrtf(clean / squares) : 0;
    cp_measure_band_noise(signal, gain);
    finder->has_ridges = false;
}

static void count_rate(const cp_pulse_signal *signal, float span_s, cp_beats *beats) {
    float weights[CP_MAX_BEATS] = {0}, present[CP_MAX_BEATS] = {0}, length = (float)signal->channels.length;
    int count = beats->count - (beats->at[beats->count - 1] > length - 8);
    for (int k = 0; k < count; k++) {
        int from = (int)beats->at[cp_imax(k - 1, 0)], to = (int)beats->at[k];
        bool is_clean = signal->gain[from] > 0 && signal->gain[to] > 0 && signal->posture[from] == signal->posture[to];
        weights[k] = (float)is_clean * (1 - cp_max(beats->unseen[k], beats->unseen[cp_imax(k - 1, 0)]));
        present[k] = (beats->present[k] + beats->early[k]) / (1 - beats->unseen[k] + 1e-6f);
    }
    float correction_bpm = beats->irregular > 0.3f ? beats->undercount_bpm : 0;
    beats->rate_bpm = correction_bpm + cp_count_rate_bpm(beats->at, present, weights, count, length - span_s * BEAT_HZ,
                                                         length, &beats->seen_s);
}

/* One round: the template from the beats, and the beats from the template. */
static void refine(cp_pulse_finder *finder, float span_s, cp_beats *beats) {
    const cp_pulse_signal *signal = &finder->signal;
    if (beats->count < LEAST_BEATS) {
        *beats = (cp_beats){.evidence = -100};
        return;
    }
    cp_match_template(signal, beats, &finder->match);
    if (beats->strength == 0) {
        for (int k = 0; k < beats->count; k++)
            beats->strength += finder->match.score[cp_round(beats->at[k])] / (float)beats->count;
        beats->strength = cp_max(beats->strength, 1.5f);
    }
    cp_decode_beats(finder->decoder, signal, &finder->match, finder->shortest, LONGEST_PERIOD, span_s, beats);
    beats->rounds++;
    if (beats->count < LEAST_BEATS) return;
    cp_find_missing_beats(signal, &finder->match, beats);
    count_rate(signal, span_s, beats);
}

/* Moves beats to a later window, and carries their mean interval on to its end. */
static void carry_over(cp_beats *beats, float shift, int length) {
    int kept = 0;
    for (int k = 0; k < beats->count; k++) {
        if (beats->at[k] < shift || beats->at[k] - shift > (float)(length - 1)) continue;
        beats->at[kept] = beats->at[k] - shift, beats->present[kept] = beats->present[k],
        beats->support[kept] = beats->support[k];
        kept++;
    }
    float period =
        kept >= LEAST_BEATS ? (beats->at[kept - 1] - beats->at[kept - LEAST_BEATS]) / (LEAST_BEATS - 1) : INFINITY;
    for (; kept && kept < CP_MAX_BEATS && beats->at[kept - 1] + period < (float)(length - 1); kept++)
        beats->at[kept] = beats->at[kept - 1] + period, beats->present[kept] = 0;
    beats->count = kept;
}

static bool is_same(const cp_beats *a, const cp_beats *b) {
    return fabsf(a->rate_bpm - b->rate_bpm) < SAME_RATE * a->rate_bpm;
}

static void show(const cp_pulse_finder *finder, cp_pulse_memory *memory) {
    const rows *channels = &finder->signal.channels;
    const float *list[MAX_CHANNELS];
    float *mixed = row(&finder->scratch, 0);
    cp_list_rows(channels->first, channels->count, channels->stride, list);
    cp_zero(mixed, memory->length = channels->length);
    cp_add_mix(mixed, list, finder->match.mix, channels->count, channels->length);
    cp_smooth(mixed, channels->length, 1, memory->waveform);
    cp_standardise(memory->waveform, channels->length);
}

/* The best hypothesis leads, and the best of those with another rate is its rival. */
static void rank(const cp_pulse_finder *finder, const cp_beats *beats, float lead, cp_pulse_memory *memory) {
    if (cp_merit(beats) > cp_merit(&memory->best) + lead) {
        if (!is_same(beats, &memory->best)) memory->rival = memory->best;
        memory->best = *beats;
        show(finder, memory);
        if (is_same(beats, &memory->rival)) memory->rival = (cp_beats){.evidence = -100};
    } else if (!is_same(&memory->best, beats) && cp_merit(beats) > cp_merit(&memory->rival)) {
        memory->rival = *beats;
    }
}

static void halve(cp_pulse_finder *finder, float span_s, cp_pulse_memory *memory) {
    cp_beats beats = memory->best;
    finder->shortest = memory->shortest = 1.6f * 60 * BEAT_HZ / beats.rate_bpm;
    beats.count /= 2;
    for (int k = 0; k < beats.count; k++) beats.at[k] = beats.at[2 * k];
    refine(finder, span_s, &beats);
    memory->best = memory->rival = (cp_beats){.evidence = -100};
    rank(finder, &beats, 0, memory);
}

void cp_find_beats(cp_pulse_finder *finder, const cp_pulse_window *window, cp_pulse_memory *memory) {
    cp_pulse_channels(window, finder->is_mmwave, &finder->scratch, &finder->channels, finder->breathing);
    cp_copy(finder->chest, row(&finder->channels, 0), window->count);
    finder->shortest = memory->shortest = cp_max(SHORTEST_KEPT * memory->shortest, SHORTEST_PERIOD);
    float shift = (float)(window->start_s - memory->start_s) * BEAT_HZ, step = finder->rate_hz / BEAT_HZ;
    cp_known_beats sure = {.lead = cp_round(0.2f * finder->rate_hz),
                           .span = cp_imin(cp_round(0.7f * finder->rate_hz), MAX_SPAN)};
    for (int k = 0;
         k < memory->best.count &&
         ((memory->best.evidence > SPARED_EVIDENCE && memory->quality > SPARED_QUALITY) || memory->searches % 2);
         k++)
        if (memory->best.present[k] > 0.5f) sure.at[sure.count++] = cp_round((memory->best.at[k] - shift) * step);
    cp_whiten(&finder->channels, window, &sure, finder->breathing, finder->is_mmwave, &finder->scratch,
              finder->whitening, finder->gain);
    resample_signal(finder);
    finder->signal.had_early = memory->had_early, finder->signal.early_bpm = memory->early_bpm;

    int length = finder->signal.channels.length;
    bool is_sure = memory->quality > CP_SURE_PULSE && memory->searches % CHALLENGE_EVERY;
    float last_bpm = memory->best.rate_bpm;
    cp_beats known[2] = {memory->best, memory->rival}, guess;
    memory->best = memory->rival = (cp_beats){.evidence = -100};
    for (int n = 0; n < 2; n++) {
        carry_over(known + n, shift, length);
        if (n && is_sure) {
            memory->rival = known[n];
            continue;
        }
        refine(finder, window->span_s, known + n);
        rank(finder, known + n, 0, memory);
    }
    int guesses = !memory->best.count ? CP_SEED_KINDS : is_sure ? 0 : memory->searches > FIRST_SEARCHES ? 1 : 2;
    for (int n = 0; n < guesses; n++) {
        cp_seed_beats(finder, memory->guesses++ % CP_SEED_KINDS, &guess);
        /* A guess is refined for as long as it gains. */
        for (float before = -INFINITY;
             guess.rounds < MOST_ROUNDS && guess.count && (guess.rounds < 2 || guess.evidence > before + LEAST_GAIN);) {
            before = guess.evidence;
            refine(finder, window->span_s, &guess);
        }
        rank(finder, &guess, memory->best.count ? LEAST_LEAD : 0, memory);
    }
    if (cp_counts_double(&memory->best, finder->chest, step, window->breathing_bpm))
        halve(finder, window->span_s, memory);
    double end_s = window->start_s + (double)((float)length / BEAT_HZ);
    bool is_steady = fabsf(memory->best.rate_bpm - last_bpm) < 4;
    memory->steady_s = is_steady ? memory->steady_s + (float)(end_s - memory->end_s) : 0;
    memory->start_s = window->start_s, memory->end_s = end_s, memory->searches++;
    cp_judge_pulse(finder, window, memory);
    float early = memory->best.strength > CLEAR_STRENGTH ? cp_sum(memory->best.early, memory->best.count) : 0;
    memory->had_early = cp_max(EARLY_KEPT * memory->had_early, cp_min(early / 3, 1));
    if (early >= 2)
        memory->early_bpm += (memory->early_bpm > 0 ? 0.2f : 1) * (memory->best.rate_bpm - memory->early_bpm);
    memory->usual_bpm += (memory->usual_bpm > 0 ? 0.2f : 1) * (memory->best.rate_bpm - memory->usual_bpm);
}
