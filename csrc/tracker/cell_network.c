#include "tracker/cell_network.h"

#include "dsp/network.h"

enum { WIDTH = 48, SHARED = 24, STATE = 32, BLOCKS = 3, HEAD = 16 };
/* Of what is passed on from range to range. */
#define KEPT_SHARE 0.92f
#define PASSED_GAIN 0.25f

enum {
    BLOCK_WEIGHTS = CP_LAYER(3 * WIDTH, WIDTH) + CP_LAYER(3 * SHARED, WIDTH) + CP_LAYER(WIDTH, 2 * STATE) +
        CP_LAYER(WIDTH + STATE, WIDTH),
    WEIGHT_COUNT = CP_LAYER(CP_CELL_FEATURES, WIDTH) + BLOCKS * BLOCK_WEIGHTS + CP_LAYER(WIDTH, HEAD)
};
static const float weights[] = {
#include "tracker/cell_weights.inc"
};
CP_CHECK_WEIGHTS(weights, WEIGHT_COUNT);

void cp_cell_network_init(cp_cell_network *network, cp_arena *arena, const cp_grid *grid) {
    *network = (cp_cell_network){.grid = grid, .states = cp_arena_floats(arena, BLOCKS * STATE * grid->cells)};
    network->work = cp_arena_floats(arena, (5 * WIDTH + 3 * SHARED + 3 * STATE) * grid->cells);
    network->outputs = cp_arena_floats(arena, HEAD * grid->cells);
}

/* out[outputs][cells] from in[inputs][cells]. Gives the next layer's weights. */
CP_HOT static const float *apply(const float *layer, const float *in, int inputs, int outputs, int cells, float *out) {
    for (int cell = 0; cell < cells; cell += 8) {
        for (int first = 0; first < outputs; first += 8) {
            cp_lanes sums[8];
            const float *row = layer + first;
            for (int n = 0; n < 8; n++) sums[n] = (cp_lanes){0} + row[n];
            for (int input = 0; input < inputs; input++) {
                cp_lanes value = CP_LANES_AT(in + input * cells + cell);
                row += outputs;
                for (int n = 0; n < 8; n++) sums[n] += row[n] * value;
            }
            for (int n = 0; n < 8; n++) *(cp_lanes *)(out + (first + n) * cells + cell) = sums[n];
        }
    }
    return layer + CP_LAYER(inputs, outputs);
}

/* After values[WIDTH][cells], the same for the cells `reach` nearer, and `reach` farther. */
static void add_neighbours(const cp_grid *grid, int reach, float *values) {
    int size = WIDTH * grid->cells, count = cp_imax(grid->ranges - reach, 0);
    cp_zero(values + size, 2 * size);
    for (float *row = values; count && row < values + size; row += grid->stride)
        cp_copy(row + size + reach, row, count), cp_copy(row + 2 * size, row + reach, count);
}

/* pooled[3][SHARED][stride]: the sum over the sectors, and fading sums of that over the nearer and farther ranges. */
static void pool(const cp_grid *grid, const float *values, float *pooled) {
    int stride = grid->stride, last = grid->ranges - 1;
    cp_zero(pooled, 3 * SHARED * stride);
    for (int n = 0; n < SHARED; n++, pooled += stride) {
        float *nearer = pooled + SHARED * stride, *farther = nearer + SHARED * stride;
        for (int sector = 0; sector < grid->sectors; sector++, values += stride)
            for (int range = 0; range < stride; range++) pooled[range] += values[range];
        for (int range = 0; range < last; range++) {
            nearer[range + 1] = KEPT_SHARE * nearer[range] + PASSED_GAIN * pooled[range];
            farther[last - range - 1] = KEPT_SHARE * farther[last - range] + PASSED_GAIN * pooled[last - range];
        }
    }
}

CP_HOT void cp_cell_network_step(cp_cell_network *network, const float *features) {
    const cp_grid *grid = network->grid;
    int cells = grid->cells, stride = grid->stride;
    float *values = network->work, *mixed = values + 3 * WIDTH * cells, *recalled = mixed + WIDTH * cells;
    float *gates = recalled + STATE * cells, *pooled = gates + 2 * STATE * cells, *change = pooled + 3 * SHARED * cells;
    const float *layer = apply(weights, features, CP_CELL_FEATURES, WIDTH, cells, values);
    for (int i = 0; i < WIDTH * cells; i++) values[i] = cp_max(values[i], 0);
    for (int block = 0; block < BLOCKS; block++) {
        float *state = network->states + block * STATE * cells;
        add_neighbours(grid, block + 1, values), pool(grid, values, pooled);
        layer = apply(layer, values, 3 * WIDTH, WIDTH, cells, mixed);
        layer = apply(layer, pooled, 3 * SHARED, WIDTH, stride, change);
        for (int row = 0; row < WIDTH * grid->sectors; row++) {
            const float *shared = change + row / grid->sectors * stride;
            for (int n = 0; n < stride; n++) mixed[row * stride + n] = cp_max(mixed[row * stride + n] + shared[n], 0);
        }
        layer = apply(layer, mixed, WIDTH, 2 * STATE, cells, gates);
#pragma omp simd
        for (int i = 0; i < STATE * cells; i++) {
            /* A gate that needs no exponential. It never quite shuts, so that nothing is remembered for ever. */
            float open = 0.505f + 0.495f * gates[i] / sqrtf(1 + gates[i] * gates[i]);
            recalled[i] = state[i] += open * (gates[STATE * cells + i] - state[i]);
        }
        layer = apply(layer, mixed, WIDTH + STATE, WIDTH, cells, change);
        for (int i = 0; i < WIDTH * cells; i++) values[i] = cp_max(values[i] + change[i], 0);
    }
    apply(layer, values, WIDTH, HEAD, cells, network->outputs);
}
