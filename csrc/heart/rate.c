/* From beats to their rate. */
#include "heart/pulse.h"

#define MEAN_BEATS 9

int cp_last_seen_beat(const cp_beats *beats) {
    int k = beats->count - 1;
    while (k > 0 && beats->unseen[k] > 0.7f) k--;
    return k;
}

float cp_count_rate_bpm(const float *at, const float *present, const float *weights, int count, float from, float to,
                        float *seen_s) {
    float beats = 0, seen = CP_TINY;
    /* Past the first and last expected beats, the mean interval of a few breaths is kept. */
    int kept = cp_imin(count - 1, MEAN_BEATS);
    for (int k = 0; k <= count && count >= 4; k++) {
        int before = k == 0       ? 0
                     : k == count ? count - 1 - kept
                                  : k - 1,
            after = k == 0       ? kept
                    : k == count ? count - 1
                                 : k;
        float overlap = cp_min(k == count ? to : at[k], to) - cp_max(k ? at[k - 1] : 0, from);
        if (overlap <= 0) continue;
        overlap *= weights ? weights[cp_iclamp(k, 1, count - 1)] : 1;
        float share =
            present ? 0.5f * (cp_sum(present + before, after - before) + cp_sum(present + before + 1, after - before))
                    : (float)(after - before);
        beats += overlap * share / cp_max(at[after] - at[before], 1), seen += overlap;
    }
    *seen_s = seen / BEAT_HZ;
    return 60 * BEAT_HZ * beats / seen;
}
