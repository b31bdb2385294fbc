/* The geometry of a moving reflector in the I/Q plane. Complex sequences are split into real and imag rows. */
#ifndef CP_IQ_H
#define CP_IQ_H

#include "internal.h"

typedef struct {
    float real, imag, radius;
    /* The scatter about the circle over the scatter across the arc's chord: near 0 for a clear arc, and near 1
     * when a straight line fits as well. */
    float misfit;
} cp_circle;

/* frames[count][bins][2] -> rows[2 * bins][count], real and imag by turns, each without its mean. */
void cp_iq_split(const float *frames, int count, int bins, float *rows);
/* The mix of the bins that moves most over `lag` samples. work[2 * bins * count] */
void cp_iq_combine(const float *rows, int count, int bins, int lag, float *work, float *real, float *imag);
/* Taubin's fit, to points whose mean is zero. */
cp_circle cp_iq_fit_circle(const float *real, const float *imag, int count);
/* The same for any points, of which those with a weight under one half are left out. work[2 * count] */
cp_circle cp_iq_fit_weighted(const float *real, const float *imag, const float *weights, int count, float *work);
void cp_iq_angles(const float *real, const float *imag, int count, float *angles);
/* The angle from each point to the next, seen from the circle's centre; steps[0] is 0. */
void cp_iq_angle_steps(const float *real, const float *imag, int count, const cp_circle *circle, float *steps);
/* The same, but near the centre, where a step is mostly noise, the local mean stands in. `level_steps` may be NULL, or
 * gets the relative steps of the distance from the centre. work[4 * count] */
void cp_iq_phase_steps(const float *real, const float *imag, int count, const cp_circle *fitted, float rate_hz,
                       float *work, float *steps, float *level_steps);

#endif
