/* The heart's period in a set of channels, which the radar and the seat both look for. */
#ifndef CP_PERIOD_SEARCH_H
#define CP_PERIOD_SEARCH_H

#include "dsp/linalg.h"

#define MAX_CHANNELS 12
#define MAX_DIRECTIONS 4
/* Zeros on both sides of each row, so that shifted reads need no checks. Longer than the slowest beat. */
#define MARGIN 128

#define SLOWEST_BPM 37.0f
#define CELL_RATIO 1.015f
#define CELLS 112 /* up to 193 a minute */
#define MAX_HOPS 128

typedef struct {
    float *first;
    int stride, count, length;
    float rate_hz;
} rows;

CP_INLINE float *row(const rows *set, int n) { return set->first + n * set->stride; }

CP_INLINE int stride_for(int capacity) { return (capacity + 15) / 16 * 16 + 2 * MARGIN; }

/* Takes `count` rows for up to `capacity` samples, with their margins, from the start of `memory`. */
CP_INLINE rows carve(float **memory, int count, int capacity, float rate_hz) {
    rows set = {.first = *memory + MARGIN, .stride = stride_for(capacity), .rate_hz = rate_hz};
    *memory += count * set.stride;
    return set;
}

/* The period through time, as a cell of the rate grid for each hop. */
typedef struct {
    int hops, hop_length;
    float cell[MAX_HOPS];
    float height;        /* the mean correlation along the ridge */
    float recent_height; /* the same, over its last seconds */
} ridge;

typedef struct {
    int hops, hop_length;
    float score[MAX_HOPS][CELLS];
    float total[MAX_HOPS][CELLS];
} rhythm_map;

/* Mixes the channels into the few directions that repeat: at any heart period, or along `path` if there is one. */
void cp_periodic_directions(const rows *channels, const ridge *path, rows *directions);
void cp_rhythm_map(const rows *directions, float *scratch, rhythm_map *map);
/* The best path through the map that keeps clear of `taken`, which may be NULL. */
void cp_best_ridge(rhythm_map *map, const ridge *taken, ridge *path);
float cp_ridge_period(const ridge *path, float sample, float rate_hz);

#endif
