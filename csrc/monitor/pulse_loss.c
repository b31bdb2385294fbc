/* A pulse is lost only if it was clear, and then stopped in a signal that stayed clean, with no movement before it.
 * Any other pulse that does not show is merely unseen. A radar can be wrong even so, and so the body must agree: it
 * slumps, or its breathing stops. */
#include "monitor/occupant.h"

#define CLEAR_BEATS 12
/* A pulse that fades is weak at the end, while one that stops is clear in these last beats too. */
#define FINAL_BEATS 4
#define FINAL_SHARE 0.6f
/* Log likelihood ratios: the mean of the last beats, and the sum of the missing beats after them. */
#define CLEAR_ODDS 3.0f
#define EMPTY_ODDS -8.0f
#define LEAST_EMPTY_S 4.0f
/* All from the last beat. After a slump the pulse has a new shape, which takes a while to learn. */
#define LOST_AFTER_S 12.0
#define LOST_AFTER_SLUMP_S 24.0
#define SLUMPS_WITHIN_S 15.0
#define FORGOTTEN_AFTER_S 60.0

void cp_pulse_loss_look(cp_pulse_loss *loss, const cp_pulse_memory *memory, const cp_pulse_signal *signal,
                        bool is_seen) {
    const cp_beats *beats = &memory->best;
    int last = cp_last_seen_beat(beats), end = last + 1;
    if (last < 0) return;
    double last_s = memory->start_s + (double)(beats->at[last] / BEAT_HZ);
    if (is_seen && last_s > loss->last_beat_s + (double)LEAST_EMPTY_S) loss->is_missing = loss->is_lost = false;
    if (is_seen && memory->quality > CP_SURE_PULSE) loss->clear_s = memory->end_s;
    if (loss->is_missing || last < CLEAR_BEATS || last_s > loss->clear_s + 3) return;

    int first = cp_round(beats->at[last + 1 - CLEAR_BEATS]), clean_end = first;
    while (clean_end < signal->channels.length && signal->gain[clean_end] > 0) clean_end++;
    while (end < beats->count && beats->at[end] < (float)clean_end) end++;
    if ((float)clean_end - beats->at[last] < LEAST_EMPTY_S * BEAT_HZ) return;
    float before = cp_sum(beats->odds + last + 1 - CLEAR_BEATS, CLEAR_BEATS) / CLEAR_BEATS;
    float usual = cp_sum(beats->odds, last + 1) / (float)(last + 1);
    float final = cp_sum(beats->odds + last + 1 - FINAL_BEATS, FINAL_BEATS) / FINAL_BEATS;
    before = final > FINAL_SHARE * usual ? before : 0;
    loss->is_missing = before > CLEAR_ODDS && cp_sum(beats->odds + last + 1, end - last - 1) < EMPTY_ODDS;
    loss->last_beat_s = last_s;
}

void cp_pulse_loss_step(cp_pulse_loss *loss, double now_s, bool is_moving, bool has_paused) {
    double silent_s = now_s - loss->last_beat_s;
    if (is_moving) loss->moved_s = now_s;
    if (!loss->is_missing || loss->is_lost) return;
    double slump_s = loss->moved_s - loss->last_beat_s;
    bool has_slumped = slump_s > 0 && slump_s < SLUMPS_WITHIN_S;
    loss->is_lost = (has_paused && silent_s > LOST_AFTER_S) || (has_slumped && silent_s > LOST_AFTER_SLUMP_S);
    loss->is_missing = silent_s < FORGOTTEN_AFTER_S || loss->is_lost;
}
