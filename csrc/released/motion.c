#include "monitor/gate.h"

CP_HOT int cp_motion_measure(const float *frames, int count, int bins, int slots, float *power) {
    if (!frames || !power || !cp_fits(count, bins) || slots < 1 || count <= slots) return CP_BAD_ARGUMENT;
    int steps = (count - 1) / slots;
    const float *before = frames + 2 * bins * (count - 1 - slots * steps);
    cp_zero(power, slots * bins);
    for (int step = 0; step < slots * steps; step++, before += 2 * bins) {
        float *sums = power + step / steps * bins;
#pragma omp simd
        for (int bin = 0; bin < bins; bin++) {
            float x = before[2 * (bins + bin)] - before[2 * bin],
                  y = before[2 * (bins + bin) + 1] - before[2 * bin + 1];
            sums[bin] += x * x + y * y;
        }
    }
    cp_scale(power, 1 / (float)steps, slots * bins);
    return CP_OK;
}

int cp_motion_judge(const float *power, int slots, int bins, int first, int last, uint8_t *states) {
    if (!power || !states || !cp_fits(slots, bins) || slots > CP_MAX_SLOTS || first < 0 || last < first || last >= bins)
        return CP_BAD_ARGUMENT;
    float sums[CP_MAX_SLOTS] = {0}, known[CP_MAX_SLOTS];
    int known_count = 0;
    for (int slot = 0; slot < slots; slot++) {
        sums[slot] = 0;
        for (int bin = first; bin <= last; bin++) sums[slot] += power[slot * bins + bin];
        if (!isnan(sums[slot])) known[known_count++] = sums[slot];
    }
    cp_mark_movements(sums, NULL, slots, known_count ? cp_quantile(known, known_count, CP_USUAL_QUANTILE) : 0, states);
    return CP_OK;
}
