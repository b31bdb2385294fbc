/* The features of each cell's slow spectra. A thing keeps its pitch, and a faint rhythm shows only over time. */
#include "tracker/features.h"

#define ROW(name) (features->rows + CP_F_##name * cells)
#define LASTING_S 12.0f
/* Sway is strongest at the lowest lines, and must not pass for the peak. */
#define SWAY_LINES 7.0f

typedef struct {
    int line;
    float pitch, height, around; /* the log of its rate; its mean power; and that of the lines next to it */
} peak;

CP_INLINE float mean_of(const float *powers, int first, int last) {
    float sum = 0;
    first = cp_imax(first, 1), last = cp_imin(last, CP_SLOW_LINES - 1);
    for (int line = first; line <= last; line++) sum += powers[line];
    return sum / (float)cp_imax(last - first + 1, 1);
}

CP_INLINE peak peak_of(const float *powers) {
    peak found = {.line = CP_FIRST_LINE};
    float best = 0;
    for (int line = CP_FIRST_LINE; line <= CP_LAST_LINE; line++) {
        float height = (powers[line] + 0.5f * (powers[line - 1] * (line > CP_FIRST_LINE) + powers[line + 1])) *
                       cp_min((float)(line * line) / (SWAY_LINES * SWAY_LINES), 1);
        if (height > best) best = height, found.line = line;
    }
    const float *at = powers + found.line;
    found.pitch = 3 * logf(((float)found.line + cp_parabola_peak(at[-1], at[0], at[1])) / 10);
    found.height = mean_of(powers, found.line - 1, found.line + 1) + 1e-20f;
    found.around = 0.5f * (mean_of(powers, found.line + 3, found.line + 7) +
                           mean_of(powers, cp_imax(found.line - 7, 1), cp_imax(found.line - 3, 1))) +
                   1e-20f;
    return found;
}

CP_INLINE void column_of(const float *rows, int cells, int cell, int count, float *column) {
    for (int line = 0; line < count; line++) column[line] = rows[line * cells + cell];
}

CP_INLINE void put_bands(const float *spectra, const int *edges, int bands, int cells, float least, float *rows) {
    for (int band = 0; band < bands; band++, rows += cells) {
        float share = 1 / (float)(edges[band + 1] - edges[band]);
        for (int n = 0; n < cells; n += 8) {
            cp_lanes sum = {0};
            for (int line = edges[band]; line < edges[band + 1]; line++) sum += CP_LANES_AT(spectra + line * cells + n);
            *(cp_lanes *)(rows + n) = share * sum + least;
        }
        for (int cell = 0; cell < cells; cell++) rows[cell] = cp_bels(rows[cell]);
    }
}

CP_HOT void cp_describe_spectra(cp_features *features, const cp_motion_map *map) {
    static const int edges[] = {1, 4, 7, 11, 16, 23, 32, 45, CP_SLOW_LINES},
                     speed_edges[] = {1, 4, 10, 21, 37, CP_SLOW_LINES};
    const cp_grid *grid = &map->grid;
    int cells = grid->cells;
    float powers[CP_SLOW_LINES] = {0}, lasting[CP_SLOW_LINES] = {0}, fresh = 1 / cp_min((float)map->seconds, LASTING_S);
    put_bands(map->slow_spectra, edges, 8, cells, 0.1f, ROW(band_1));
    put_bands(map->speed_spectra, speed_edges, 5, cells, 1e-3f, ROW(speed_1));
    for (int line = 1; line < CP_SLOW_LINES; line++) powers[line] = cp_sum(map->slow_spectra + line * cells, cells);
    peak common = peak_of(powers);
    column_of(map->speed_spectra, cells, cp_cell_of_lane(grid, map->sources.lanes[0]), CP_SLOW_LINES, powers);
    int first_line = peak_of(powers).line;
    for (int cell = 0; cell < cells; cell++) {
        if (cp_is_padding(grid, cell)) continue;
        column_of(map->slow_spectra, cells, cell, CP_SLOW_LINES, powers);
        peak own = peak_of(powers);
        float mean = mean_of(powers, CP_FIRST_LINE + 2, CP_LAST_LINE) + 1e-20f;
        ROW(pitch_change)[cell] = cp_bels(10 * fabsf(own.pitch - ROW(pitch)[cell]) + 0.01f);
        ROW(pitch)[cell] = own.pitch;
        ROW(peak)[cell] = cp_bels(own.height);
        ROW(prominence)[cell] = 2 * cp_bels(cp_min(own.height / own.around, 5000));
        ROW(overtone)
        [cell] = cp_bels(mean_of(powers, cp_imin(2 * own.line - 1, CP_SLOW_LINES - 2), 2 * own.line + 1) / own.height);
        ROW(common_pitch)[cell] = common.pitch;
        ROW(common_prominence)[cell] = 3 * cp_bels(cp_min(common.height / common.around, 300));
        ROW(at_common_pitch)[cell] = 2 * cp_bels(mean_of(powers, common.line - 1, common.line + 1) / mean + 0.01f);
        for (int line = 1; line <= CP_LAST_LINE + 1; line++) {
            float *kept = features->lasting + line * cells + cell;
            lasting[line] = *kept += fresh * (powers[line] / mean - *kept);
        }
        peak kept = peak_of(lasting);
        ROW(lasting_peak)[cell] = 4 * cp_bels(cp_clamp(kept.height, 0.1f, 50)), ROW(lasting_pitch)[cell] = kept.pitch;

        column_of(map->speed_spectra, cells, cell, CP_SLOW_LINES, powers);
        peak speed = peak_of(powers);
        float rad_per_s = 2 * CP_PI_F * CP_LINE_HZ * (float)speed.line;
        ROW(speed_pitch)[cell] = speed.pitch;
        ROW(speed_prominence)[cell] = 2 * cp_bels(cp_min(speed.height / speed.around, 5000));
        ROW(depth_mm)
        [cell] = 2 * cp_bels(cp_min(3 * speed.height / CP_SLOW_LENGTH / (rad_per_s * rad_per_s), 5000) + 1e-4f);
        ROW(speed_at_first_pitch)
        [cell] = 2 * cp_bels(mean_of(powers, first_line - 1, first_line + 1) / speed.height + 1e-3f);
    }
}
