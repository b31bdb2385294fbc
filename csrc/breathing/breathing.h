/* One person's breathing, in a window of frames.
 *
 *   demodulators.c, bin_mix.c   frames -> the chest's motion, by four methods
 *   counts.c, excursions.c      one such wave -> a count of its breaths
 *   rate.c                      all counts -> a rate and its quality
 *   pause.c                     whether the person breathes at all */
#ifndef CP_BREATHING_H
#define CP_BREATHING_H

#include "dsp/network.h"
#include "radar/view.h"

#define CP_BREATH_WINDOW_S 32.0f
#define CP_BREATH_HZ 8.0f
#define CP_BREATH_LINES (CP_BREATH_LENGTH / 2)
#define CP_LINE_BPM (60 / CP_BREATH_WINDOW_S)
/* Rates of 3.75 to 86 a minute. */
#define CP_FIRST_BREATH_LINE 2
#define CP_LAST_BREATH_LINE 46
#define CP_RATE_SPAN_S 20.0f
/* A rate of this quality is taken as the person's own habit. */
#define CP_SURE_BREATHING 0.8f
/* A breathing rate this near to the heart's is the pulse. */
#define CP_SAME_BPM 3.0f

/* No one demodulator suits every radar. The angle needs a clear arc, the axis a short one, and the mix several bins. */
enum { CP_BY_ANGLE, CP_BY_AXIS, CP_BY_DOPPLER, CP_BY_BIN_MIX, CP_DEMODULATORS };

typedef struct {
    int length;
    float clean[CP_BREATH_LENGTH]; /* 1, or 0 in a movement or a gap */
    /* The first two are distances in the I/Q plane, and the others radians. */
    float waves[CP_DEMODULATORS][CP_BREATH_LENGTH];
    float misfit, mm_per_unit, own_share;
    /* Of the mix: how far its line stands out, and its bins' mean power over the strongest's, and distance behind it.
     */
    float mix_gain, mix_level, mix_behind;
    int neighbour_count;
    float neighbours[CP_MAX_OCCUPANTS][CP_BREATH_LENGTH]; /* the steps of the others' breathing, over the same time */
} cp_breath_waves;

typedef struct {
    float bpm, breaths, covered_s, unevenness, shallowest, noise, excursion, overdue;
} cp_count;

typedef struct {
    float bpm, quality;
    float like_neighbour; /* of the likeliest count */
    bool may_be_speech;
    int demodulator;                  /* of the waveform */
    cp_count count;                   /* the likeliest */
    float votes[2 * CP_BREATH_LINES]; /* for each half line, from the last seconds' counts */
    int length;
    float waveform[CP_BREATH_LENGTH];
    int candidate_count;
    cp_breath_candidate candidates[CP_MAX_BREATH_CANDIDATES];
} cp_breathing_rate;

typedef struct {
    cp_fft *of_waves, *of_bins; /* CP_BREATH_LENGTH rows of CP_DEMODULATORS lanes, and of CP_AIM_BINS */
} cp_breath_ffts;

/* clean[count] goes with the body's view, which loses its sources' echoes. `chest_bin` is its strongest bin.
 * work[(CP_MAX_VIEW_ROWS + 5) * count] */
void cp_demodulate_breathing(cp_view *body, int chest_bin, const cp_view *sources, int source_count, const float *clean,
                             float mm_per_rad, float *work, cp_breath_waves *waves);
/* The last of the waves. It favours the person's votes, and their usual rate unless that is 0. work[3 * count] */
void cp_mix_bins(const cp_view *body, const float *clean, const float *votes, float usual_bpm, cp_fft *fft, float *work,
                 cp_breath_waves *waves);
/* 0 to 1: how much a wave, from a sample on, is like the breathing of somebody else. */
float cp_likeness_to_neighbours(const cp_breath_waves *waves, const float *wave, int first);

/* Counts the breaths of a wave in a band around `about_bpm`, and leaves that band in `filtered`. */
cp_count cp_count_excursions(const float *wave, const float *clean, int length, float about_bpm, float *filtered);
/* Follows the phase of a narrow band in speeds[CP_DEMODULATORS][CP_BREATH_LENGTH], which lasts through more noise. */
cp_count cp_count_turns(const float *speeds, const float *trust, const float *clean, int length, float about_bpm);

extern const cp_network cp_count_network, cp_pause_network;
void cp_rate_breathing(cp_breathing_rate *rate, const cp_breath_waves *waves, const cp_radar *radar, cp_fft *fft);

/* What the tracker says about the person, mostly as log odds. */
typedef struct {
    float presence, pause, movement, crowding, child, power;
    float heart_bpm; /* 0 without a pulse that can be trusted */
} cp_track_hints;

/* The size of a person's breaths in one wave, by three measures. */
typedef struct {
    float swing, bend, tone;
} cp_habit;

typedef struct {
    float usual_bpm;
    cp_habit usual[CP_DEMODULATORS];
    float watched_s, sure_s, unsure_s, evidence, pause_hints[2], features[CP_MOST_FEATURES];
    int breathes; /* a cp_answer: unknown while a breath is overdue, and no in an apnoea */
} cp_pause;

void cp_pause_step(cp_pause *pause, const cp_breath_waves *waves, const cp_breathing_rate *rate,
                   const cp_track_hints *hints, const cp_radar *radar);

CP_INLINE float cp_log_of(float ratio) { return logf(cp_clamp(ratio, 2e-3f, 500)); }

#endif
