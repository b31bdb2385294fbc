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
#define CP_MAX_VIEW_ROWS (2 * (CP_AIM_BINS + CP_MAX_SOURCES * CP_VIEW_BINS))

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
} cp_view;

/* Fills a view with the newest `count` rows of a stream. */
void cp_view_take(const cp_radar *radar, const cp_history *stream, const cp_aim *aim, int count, cp_view *view);

/* The part of a view that holds at most CP_VIEW_BINS bins around one. */
CP_INLINE cp_view cp_view_around(const cp_view *view, int bin) {
    int first = cp_imax(bin - CP_VIEW_BINS / 2, 0), end = cp_imin(bin + CP_VIEW_BINS / 2 + 1, view->bins);
    return (cp_view){end - first, view->count, view->rate_hz, view->rows + 2 * first * view->count};
}

/* weights[count]: 1, and less where the view moves far more than it usually does. work[count] */
void cp_burst_weights(const cp_view *view, float *work, float *weights);

/* Takes from a view what the views of stronger people explain as their echo, and gives the share of its motion that is
 * left. work[CP_MAX_VIEW_ROWS * count] */
float cp_cancel_echoes(cp_view *view, const cp_view *sources, int source_count, const float *weights, float *work);

/* The mix of a view's bins that moves most, as real[count] and imag[count]. work[2 * bins * count] */
void cp_main_component(const cp_view *view, const float *weights, float *work, float *real, float *imag);
/* Brings a row of the view's length down to wave[length], which ends where the row does. work[view->count] */
void cp_to_wave(const float *row, const cp_view *view, float wave_hz, int length, float *work, float *wave);

#endif
