#include "monitor/gate.h"

/* Times the usual power. Road bumps reach 10; shifting in the seat passes 50. */
#define ONSET_RATIO 20.0f
/* Less is enough where the tracker sees a movement too, or next to one. */
#define TAIL_RATIO 4.0f
#define TAIL_SLOTS 4
#define LEAST_CALM_SLOTS 8

void cp_gate_add(cp_gate *gate, float power, bool is_restless) {
    if (gate->count == CP_GATE_SLOTS) {
        cp_copy(gate->powers, gate->powers + 1, --gate->count);
        memmove(gate->is_restless, gate->is_restless + 1, (size_t)gate->count);
    }
    gate->powers[gate->count] = power;
    gate->is_restless[gate->count++] = is_restless;
}

/* A movement must not become what is usual, however long it lasts. It counts only until a calm level is known. */
static float usual_power(cp_gate *gate) {
    float calm[CP_GATE_SLOTS], known[CP_GATE_SLOTS];
    int calm_count = 0, count = 0;
    for (int slot = 0; slot < gate->count; slot++) {
        if (isnan(gate->powers[slot])) continue;
        known[count++] = gate->powers[slot];
        if (!gate->is_restless[slot]) calm[calm_count++] = gate->powers[slot];
    }
    if (calm_count >= LEAST_CALM_SLOTS) gate->usual = cp_quantile(calm, calm_count, CP_USUAL_QUANTILE);
    return gate->usual > 0 || !count ? gate->usual : cp_quantile(known, count, CP_USUAL_QUANTILE);
}

void cp_mark_movements(const float *powers, const bool *is_restless, int count, float usual, uint8_t *states) {
    for (int slot = 0; slot < count; slot++) states[slot] = isnan(powers[slot]) ? CP_SLOT_GAP : CP_SLOT_CLEAN;
    for (int slot = 0; slot < count; slot++) {
        if (!(powers[slot] > (is_restless && is_restless[slot] ? TAIL_RATIO : ONSET_RATIO) * usual)) continue;
        /* A movement starts and ends more gently than it peaks. */
        for (int side = -1; side <= 1; side += 2)
            for (int near = slot; abs(near - slot) <= TAIL_SLOTS && near >= 0 && near < count; near += side) {
                if (!(powers[near] > TAIL_RATIO * usual)) break;
                states[near] = CP_SLOT_MOVING;
            }
    }
}

void cp_gate_judge(cp_gate *gate) {
    cp_mark_movements(gate->powers, gate->is_restless, gate->count, usual_power(gate), gate->states);
}

bool cp_gate_is_moving(const cp_gate *gate) {
    return gate->count >= CP_SLOTS_PER_S &&
           memchr(gate->states + gate->count - CP_SLOTS_PER_S, CP_SLOT_MOVING, CP_SLOTS_PER_S);
}

void cp_gate_weights(const cp_gate *gate, int count, float rate_hz, float late_s, float *weights) {
    for (int i = 0; i < count; i++) weights[i] = 1;
    for (int slot = 0; slot < gate->count; slot++) {
        if (gate->states[slot] == CP_SLOT_CLEAN) continue;
        /* The first and last creep of a movement reach beyond its slots. */
        float from_s = (float)(slot - gate->count) / CP_SLOTS_PER_S + late_s;
        int first = count + (int)((from_s - 0.15f) * rate_hz), end = count + (int)((from_s + 0.75f) * rate_hz);
        for (int i = cp_imax(first, 0); i < cp_imin(end, count); i++) weights[i] = 0;
    }
}
