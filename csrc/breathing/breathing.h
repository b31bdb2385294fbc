/* One person's breathing: waveforms.c demodulates it in several ways, counts.c counts the breaths in each, rate.c
 * chooses among the counts, and pause.c notices when it stops. */
#ifndef CP_BREATHING_H
#define CP_BREATHING_H

#include "radar/view.h"

#define CP_BREATH_WINDOW_S 32.0f
#define CP_BREATH_HZ 8.0f
#define CP_BREATH_LINES (CP_BREATH_LENGTH / 2)
#define CP_LINE_BPM (60 / CP_BREATH_WINDOW_S)
#define CP_RATE_SPAN_S 20.0f

/* No one way suits every radar. The angle needs a clear arc, and the axis a short one. */
enum { CP_BY_ANGLE, CP_BY_AXIS, CP_BY_DOPPLER, CP_BY_SECOND_AXIS, CP_WAYS };

typedef struct {
    int length;
    float clean[CP_BREATH_LENGTH]; /* 1, or 0 in a movement or a gap */
    /* The first two are distances in the I/Q plane, and keep their scale from second to second. */
    float waves[CP_WAYS][CP_BREATH_LENGTH];
    float misfit, mm_per_unit, own_share;
} cp_breath_waves;

/* clean[count] goes with the view, which loses its sources' echoes. work[(2 * (CP_MAX_SOURCES + 1) * CP_VIEW_BINS + 5)
 * * count] */
void cp_demodulate_breathing(cp_view *view, const cp_view *const *sources, int source_count, const float *clean,
                             float mm_per_rad, float *work, cp_breath_waves *waves);

typedef struct {
    float bpm, breaths, covered_s, unevenness, shallowest, noise, stroke, overdue;
} cp_count;

/* Counts the breaths of a wave in a band around `about_bpm`, and leaves that band in `filtered`. */
cp_count cp_count_strokes(const float *wave, const float *clean, int length, float about_bpm, float *filtered);
/* Follows the phase of a narrow band in speeds[CP_WAYS][CP_BREATH_LENGTH], which lasts through more noise. */
cp_count cp_count_turns(const float *speeds, const float *trust, const float *clean, int length, float about_bpm);

typedef struct {
    float bpm, quality;
    int way;
    float stroke[2];                  /* in the first two ways */
    float votes[2 * CP_BREATH_LINES]; /* for each half line, from the last seconds' counts */
    int length;
    float waveform[CP_BREATH_LENGTH];
    int candidate_count;
    cp_breath_candidate candidates[CP_MAX_BREATH_CANDIDATES];
} cp_breathing_rate;

/* `fft` has CP_BREATH_LENGTH rows of CP_WAYS lanes. */
void cp_rate_breathing(cp_breathing_rate *rate, const cp_breath_waves *waves, const cp_radar *radar, cp_fft *fft);

typedef struct {
    float usual_stroke[2], usual_bpm, angle_share;
    float quiet_s;
    bool is_apnoea;
} cp_pause;

/* Learns how deep and fast this person breathes from a rate that can be trusted. */
void cp_pause_learn(cp_pause *pause, const cp_breathing_rate *rate);
void cp_pause_step(cp_pause *pause, const cp_breath_waves *waves);
/* The chest has been quiet for longer than a whole breath takes. */
bool cp_breath_is_overdue(const cp_pause *pause);

#endif
