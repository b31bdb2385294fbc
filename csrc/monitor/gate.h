/* The motion gate: which half seconds of one person's recent past hold a movement or a gap. */
#ifndef CP_GATE_H
#define CP_GATE_H

#include "internal.h"

#define CP_GATE_SLOTS 82
#define CP_SLOTS_PER_S 2
#define CP_USUAL_QUANTILE 0.7f

/* All oldest first. */
typedef struct {
    int count;
    float powers[CP_GATE_SLOTS];     /* of the steps from frame to frame; NaN in a gap */
    bool is_restless[CP_GATE_SLOTS]; /* says the tracker */
    float usual;
    uint8_t states[CP_GATE_SLOTS]; /* cp_slot_state */
} cp_gate;

/* Writes a cp_slot_state for each power. `is_restless` may be NULL. */
void cp_mark_movements(const float *powers, const bool *is_restless, int count, float usual, uint8_t *states);

void cp_gate_add(cp_gate *gate, float power, bool is_restless);
/* The whole past is judged anew, so that a restless start is recognised once the person has settled. */
void cp_gate_judge(cp_gate *gate);
bool cp_gate_is_moving(const cp_gate *gate);
/* weights[count] for the newest rows of a stream that is `late_s` behind the gate's: 1 where clean, else 0. */
void cp_gate_weights(const cp_gate *gate, int count, float rate_hz, float late_s, float *weights);

#endif
