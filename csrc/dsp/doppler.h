/* The Doppler transform for the library's own use: on rows whose real and imaginary parts lie apart, in two steps. */
#ifndef CP_DOPPLER_H
#define CP_DOPPLER_H

#include "internal.h"

struct cp_doppler {
    int length, bins;
    int lanes; /* bins, rounded up to whole vectors */
    int window_length;
    cp_fft *fft;
    float *real, *imag; /* [length][lanes]: the last spectrum */
    float *mean, *window;
};

/* Of rows[count][2][lanes], whose mean is left in. window[count] should have a length of 1; NULL gives a Hann's. */
void cp_doppler_transform(cp_doppler *doppler, const float *rows, int count, const float *window);
/* power[length / 2][bins] of the last spectrum, as cp_doppler_run gives it. */
void cp_doppler_power(const cp_doppler *doppler, float *power);

#endif
