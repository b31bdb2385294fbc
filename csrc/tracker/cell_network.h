/* The tracker's network. It sees every cell with its neighbours and with all that lies nearer and farther, and it
 * remembers. tools/fit/cell_network.py is its twin, which is fitted. */
#ifndef CP_CELL_NETWORK_H
#define CP_CELL_NETWORK_H

#include "tracker/features.h"

/* clang-format off */
#define CP_CELL_OUTPUT_LIST(X) \
    /* Log odds: a chest is within 0.25 m; it is in this cell; somebody has just got out, and nobody is left here. */ \
    X(near) X(middle) X(departure) \
    /* Of that person: they move; they are two; they have not breathed for some seconds; they are a child. */ \
    X(movement) X(crowding) X(pause) X(child) \
    /* Where their chest is: tenths of a metre behind the cell's middle, and four times the sines of its direction. */ \
    X(behind) X(side) X(up) \
    /* The odds that anybody is in view are the sum of these over the cells. They hold even when the place is unsure. */ \
    X(anybody)
/* clang-format on */

#define CP_CELL_OUTPUT(name) CP_O_##name,
enum { CP_CELL_OUTPUT_LIST(CP_CELL_OUTPUT) CP_CELL_OUTPUTS };

typedef struct {
    const cp_grid *grid;
    float *states, *work;
    float *outputs; /* [CP_CELL_OUTPUTS][cells] */
} cp_cell_network;

void cp_cell_network_init(cp_cell_network *network, cp_arena *arena, const cp_grid *grid);
/* Takes the next second's features[CP_CELL_FEATURES][cells]. */
void cp_cell_network_step(cp_cell_network *network, const float *features);

#endif
