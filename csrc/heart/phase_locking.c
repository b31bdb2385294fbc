/* A faint track may show a stronger person's pulse, by an echo. Two hearts do not keep step. */
#include "heart/pulse.h"

/* The phase-locking value of one heart seen twice, over at least this many beats. */
#define IN_STEP 0.96f
#define LEAST_SHARED_BEATS 20

bool cp_keep_step(const cp_pulse_memory *own, const cp_pulse_memory *other) {
    const cp_beats *a = &own->best, *b = &other->best;
    if (fabsf(a->rate_bpm - b->rate_bpm) > 2) return false;
    float shift = (float)(own->start_s - other->start_s) * BEAT_HZ, real = 0, imag = 0, count = 0;
    for (int k = 0, next = 0; k < a->count; k++) {
        while (next < b->count && b->at[next] <= a->at[k] + shift) next++;
        if (next == 0 || next == b->count) continue;
        float angle = 2 * CP_PI_F * (a->at[k] + shift - b->at[next - 1]) / (b->at[next] - b->at[next - 1]);
        real += cosf(angle), imag += sinf(angle), count++;
    }
    return count >= LEAST_SHARED_BEATS && hypotf(real, imag) > IN_STEP * count;
}
