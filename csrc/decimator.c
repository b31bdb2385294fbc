#include "internal.h"

struct cp_decimator {
    int width, tap_count, step;
    int skip; /* rows until the next output */
    bool primed;
    float *taps; /* oldest row first */
    float *rows; /* tap_count - 1 rows of the past, then room for as many new ones */
};

cp_decimator *cp_decimator_create(int width, const float *taps, int tap_count, int step) {
    if (!taps || !cp_fits(4, tap_count) || !cp_fits(4 * tap_count, width) || !cp_fits(4, step)) return NULL;
    cp_decimator *decimator = calloc(1, sizeof *decimator);
    float *memory = cp_floats(tap_count + 2 * tap_count * width);
    if (!decimator || !memory) {
        free(decimator);
        free(memory);
        return NULL;
    }
    *decimator = (cp_decimator){
        .width = width, .tap_count = tap_count, .step = step, .taps = memory, .rows = memory + tap_count};
    for (int i = 0; i < tap_count; i++) memory[i] = taps[tap_count - 1 - i];
    return decimator;
}

void cp_decimator_destroy(cp_decimator *decimator) {
    if (decimator) free(decimator->taps);
    free(decimator);
}

/* With a constant `columns`, the sums stay in registers for the whole filter. */
CP_INLINE void weigh_columns(const float *rows, int width, const float *taps, int tap_count, int columns, float *out) {
    float sums[32] = {0};
    for (int tap = 0; tap < tap_count; tap++) {
#pragma omp simd
        for (int i = 0; i < columns; i++) sums[i] += taps[tap] * rows[tap * width + i];
    }
    for (int i = 0; i < columns; i++) out[i] = sums[i];
}

CP_INLINE void weigh_rows(const float *rows, int width, const float *taps, int tap_count, float *out) {
    /* The last group overlaps the one before it, in place of a scalar tail. */
    if (width >= 32) {
        for (int column = 0; column < width; column += 32) {
            int first = cp_imin(column, width - 32);
            weigh_columns(rows + first, width, taps, tap_count, 32, out + first);
        }
    } else if (width >= 8) {
        for (int column = 0; column < width; column += 8) {
            int first = cp_imin(column, width - 8);
            weigh_columns(rows + first, width, taps, tap_count, 8, out + first);
        }
    } else {
        for (int column = 0; column < width; column++)
            weigh_columns(rows + column, width, taps, tap_count, 1, out + column);
    }
}

CP_HOT int cp_decimator_run(cp_decimator *decimator, const float *in, int count, float *out) {
    if (!decimator || !in || !out || !cp_fits(count, decimator->width)) return CP_BAD_ARGUMENT;
    int width = decimator->width, past = decimator->tap_count - 1, written = 0, row = decimator->skip;
    float *rows = decimator->rows;
    if (!decimator->primed) {
        for (int i = 0; i < past; i++) cp_copy(rows + i * width, in, width);
        decimator->primed = true;
    }
    /* Only the outputs that reach into the past need a joined copy; the rest read the input where it lies. */
    cp_copy(rows + past * width, in, cp_imin(count, past) * width);
    for (; row < count; row += decimator->step) {
        const float *oldest = row < past ? rows + row * width : in + (row - past) * width;
        weigh_rows(oldest, width, decimator->taps, past + 1, out + width * written++);
    }
    decimator->skip = row - count;
    cp_copy(rows, count < past ? rows + count * width : in + (count - past) * width, past * width);
    return written;
}
