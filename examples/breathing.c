/* The C library without Python: counts the breaths in half a minute of one radar bin.
 *
 *     cc examples/breathing.c -I PREFIX/include -L PREFIX/lib -lcabinpulse -lm
 */
#include <math.h>
#include <stdio.h>

#include <cabinpulse.h>

enum { RATE_HZ = 10, COUNT = 30 * RATE_HZ };

int main(void) {
    static float frames[COUNT][2], angle[COUNT], axis[COUNT], waveform[COUNT], work[4 * COUNT];
    const float true_bpm = 14.5f, two_pi = 6.2831853f;

    /* In place of a radar: a chest that turns the phase by a radian each way, beside a wall's fixed echo. */
    for (int i = 0; i < COUNT; i++) {
        float phase = sinf(two_pi * true_bpm / 60 * (float)i / RATE_HZ);
        frames[i][0] = 3 + cosf(phase);
        frames[i][1] = -2 + sinf(phase);
    }

    float misfit;
    cp_breaths breaths;
    cp_chest *chest = cp_chest_create(COUNT);
    int status = cp_chest_run(chest, frames[0], COUNT, 1, RATE_HZ / 2, angle, axis, &misfit);
    cp_chest_destroy(chest);
    if (status == CP_OK) status = cp_breaths_find(angle, COUNT, RATE_HZ, 20, work, waveform, &breaths);
    if (status != CP_OK) {
        fprintf(stderr, "error %d\n", status);
        return 1;
    }
    printf("%.1f breaths a minute (true: %.1f)\n", breaths.rate_bpm, true_bpm);
    return fabsf(breaths.rate_bpm - true_bpm) > 0.2f;
}
