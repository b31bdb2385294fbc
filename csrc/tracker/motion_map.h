/* What moves in each cell of the grid: quickly, in the last second or two, and slowly, over the last 19 s. */
#ifndef CP_MOTION_MAP_H
#define CP_MOTION_MAP_H

#include "dsp/history.h"
#include "tracker/beams.h"

/* Slow motion is kept as steps at this rate. */
#define CP_SLOW_HZ 5
#define CP_SLOW_STEPS 96
#define CP_SLOW_LENGTH 128
#define CP_SLOW_LINES (CP_SLOW_LENGTH / 2)
#define CP_LINE_HZ ((float)CP_SLOW_HZ / CP_SLOW_LENGTH)
#define CP_SOURCES 8

/* The lanes whose motion explains most of the others', strongest first. */
typedef struct {
    int lanes[CP_SOURCES];
    float powers[CP_SOURCES]; /* of what is new in each */
    float waves[CP_SOURCES][CP_SLOW_STEPS][2];
    float *gains;               /* [CP_SOURCES][2][lanes] */
    float *whole, *own, *first; /* [lanes]: each one's power; what is left without echoes; what the first explains */
    float *left;
} cp_sources;

typedef struct {
    cp_grid grid;
    cp_beams beams;
    cp_sources sources;
    int seconds, fast_count, slow_count;
    bool had_gap;
    float noise_per_hz;

    /* Rows of [2][antennas][antenna_lanes]. */
    float *still, *old_still, *last_slow;
    cp_history raw, moving, steps;
    /* Rows of [2][lanes], through the beams. `own_steps` are without the sources' echoes. */
    float *fast, *lane_steps, *own_steps;
    float weights[CP_SLOW_STEPS]; /* of the steps' power: 1, and less in a burst or a more restless past */
    /* Rows of [cells]. */
    cp_history speeds;   /* in mm/s, from the Doppler shift */
    float *coherence;    /* of one frame with the next */
    float *fast_spectra; /* in the noise's power, like the next */
    float *slow_spectra, *speed_spectra;
    float *breathing; /* [lanes]: the power of their own motion at the rates of breathing, over the noise */

    cp_doppler *fast_doppler, *slow_doppler, *speed_doppler;
    float *work;
} cp_motion_map;

void cp_motion_map_init(cp_motion_map *map, cp_arena *arena, const cp_radar *radar, double rate_hz);
void cp_motion_map_free(cp_motion_map *map);
/* Takes the newest `count` rows of a stream, which are one second's. */
void cp_motion_map_update(cp_motion_map *map, const cp_history *stream, int count);

void cp_sources_init(cp_sources *sources, cp_arena *arena, const cp_grid *grid);
/* steps[count][2][lanes] -> own_steps, without what stronger lanes at the same range or nearer explain. */
void cp_cancel_sources(cp_sources *sources, const cp_grid *grid, const float *steps, const float *weights, int count,
                       float *own_steps);
/* Whether a cell lies apart from a source's, and where the source's echoes can be. */
bool cp_is_behind(const cp_grid *grid, int cell, int source_cell);

#endif
