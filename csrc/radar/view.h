/* What one person shows: its beam's output in the bins that a body there would fill. */
#ifndef CP_VIEW_H
#define CP_VIEW_H

#include "dsp/history.h"
#include "radar/description.h"

#define CP_VIEW_BINS 5
/* A whole body fills more: the belly and neck lie behind the chest, and hands before it. */
#define CP_BODY_NEARER 3
#define CP_BODY_FURTHER 4
#define CP_AIM_BINS (CP_BODY_NEARER + 1 + CP_BODY_FURTHER)
#define CP_MAX_SOURCES 3

/* Which bins, and the beam of each. */
typedef struct {
    int count, bins[CP_AIM_BINS];
    float weights[CP_AIM_BINS][2 * CP_MAX_ANTENNAS];
} cp_aim;

/* The rows are [2 * bins][count]: each bin's real and imaginary parts, without their means. */
typedef struct {
    int bins, count;
    float rate_hz;
    float *rows;
    float means[2 * CP_MAX_BODY_BINS];
} cp_view;

/* Fills a view with the newest `count` rows of a stream. */
void cp_view_take(const cp_radar *radar, const cp_history *stream, const cp_aim *aim, int count, cp_view *view);

/* weights[count]: 1, and less where the view moves far more than it usually does. work[count] */
void cp_burst_weights(const cp_view *view, float *work, float *weights);
/* Scales each step of row[count] by its weight, which takes out a burst and the shift that it leaves. */
void cp_damp_bursts(float *row, const float *weights, int count);

/* Takes from a view what the views of stronger people explain as their echo, and gives the share of its motion that is
 * left. work[2 * (CP_MAX_SOURCES + 1) * CP_VIEW_BINS * count] */
float cp_cancel_echoes(cp_view *view, const cp_view *const *sources, int source_count, const float *weights,
                       float *work);

/* The mixes of a view's bins that move most and next most, as rows[4][count], and the motion of each and of the rest as
 * powers[3]. Gives the power of the still echo in the first mix. work[2 * bins * count] */
float cp_main_components(const cp_view *view, const float *weights, float *work, float *rows, float *powers);
/* Brings a row of the view's length down to wave[length], which ends where the row does. work[view->count] */
void cp_to_wave(const float *row, const cp_view *view, float wave_hz, int length, float *work, float *wave);

#endif
