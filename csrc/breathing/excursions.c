#include "breathing/excursions.h"

/* A turn counts once the chest has come back by this many local RMS; a sine's excursion is 2.8 of them. */
#define TURN_RMS 0.9f

static void add_excursion(cp_excursions *found, const float *wave, int from, int to, float size) {
    float sign = wave[to] > wave[from] ? 1.0f : -1.0f, level = wave[from] + 0.5f * sign * size;
    for (int i = from; i < to && found->count < CP_MAX_EXCURSIONS; i++) {
        if (sign * (wave[i + 1] - level) < 0) continue;
        found->at[found->count] = (float)i + (level - wave[i]) / (wave[i + 1] - wave[i]);
        found->size[found->count++] = size;
        return;
    }
}

static void find_turns(const float *wave, const float *power, int count, cp_excursions *found) {
    float least_power = 0.2f * cp_sum(power, count) / (float)count + CP_TINY, sign = 0;
    int turn = -1, extreme = 0, lowest = 0, highest = 0;
    found->count = 0;
    for (int i = 1; i < count; i++) {
        float needed = TURN_RMS * sqrtf(cp_max(power[i], least_power));
        if (sign == 0) {
            lowest = wave[i] < wave[lowest] ? i : lowest;
            highest = wave[i] > wave[highest] ? i : highest;
            if (wave[highest] - wave[lowest] < needed) continue;
            sign = highest > lowest ? 1.0f : -1.0f;
            turn = cp_imin(lowest, highest);
            extreme = i;
        } else if (sign * (wave[i] - wave[extreme]) > 0) {
            extreme = i;
        } else if (sign * (wave[extreme] - wave[i]) > needed) {
            /* An excursion that the window's start cuts into has no known middle. */
            if (turn > 1) add_excursion(found, wave, turn, extreme, fabsf(wave[extreme] - wave[turn]));
            turn = extreme, extreme = i, sign = -sign;
        }
    }
    /* The last excursion may be under way, so it is taken to grow as large as the one before. */
    if (found->count)
        add_excursion(found, wave, turn, extreme,
                      cp_max(fabsf(wave[extreme] - wave[turn]), found->size[found->count - 1]));
}

float cp_find_excursions(const float *motion, int count, float smoothing, float period, float *work, float *waveform,
                         cp_excursions *found) {
    float *slow = work, *squares = work + count, *power = work + 2 * count;
    cp_smooth(motion, count, smoothing, waveform);
    cp_copy(squares, motion, count);
    cp_add_scaled(squares, waveform, -1, count);
    float removed = cp_dot(squares, squares, count);
    cp_smooth(waveform, count, cp_min(0.5f * period, 85), slow);
    cp_add_scaled(waveform, slow, -1, count);
    for (int i = 0; i < count; i++) squares[i] = waveform[i] * waveform[i];
    cp_smooth(squares, count, cp_min(0.7f * period, 85), power);
    find_turns(waveform, power, count, found);
    return sqrtf(removed / (cp_sum(squares, count) + CP_TINY));
}
