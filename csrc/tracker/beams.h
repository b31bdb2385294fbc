/* The directions from which each range moves, and a beam for each lane that passes its sector and shuts out the rest.
 *
 * Two people are seldom equally strong in one Doppler cell, so each cell's power goes to the one direction that fits it
 * best. That finds more people at a range than the array can image. */
#ifndef CP_BEAMS_H
#define CP_BEAMS_H

#include "dsp/arena.h"
#include "dsp/doppler.h"
#include "tracker/grid.h"

/* Running means over each lane's Doppler cells, weighted by their share of the range's power and by their fit. */
enum { CP_SHARE, CP_SIDE_MOMENT, CP_UP_MOMENT, CP_SQUARE_MOMENT, CP_NEWEST_SHARE, CP_MOMENTS };

typedef struct {
    const cp_grid *grid;
    int direction_count, seconds;
    cp_direction *directions;
    float *steering;   /* [direction_count][antennas][2] */
    float *moments;    /* [CP_MOMENTS][lanes] */
    float *signatures; /* [antennas][2][lanes]: how the motion of each lane's sector reaches the antennas */
    float *covariance; /* [antennas][antennas][2][antenna_lanes] of all motion, lower triangle */
    float *noise;      /* [antenna_lanes]: the noise's share of that */
    float *weights;    /* [antennas][2][lanes], of unit length */
    cp_doppler *doppler;
} cp_beams;

void cp_beams_init(cp_beams *beams, cp_arena *arena, const cp_grid *grid, int doppler_length);
void cp_beams_free(cp_beams *beams);
/* From the newest rows[count][2][antennas][antenna_lanes], without still echoes, whose noise has this variance. */
void cp_beams_update(cp_beams *beams, const float *rows, int count, float noise);
/* rows[count][2][antennas][antenna_lanes] -> out[count][2][lanes] */
void cp_beams_apply(const cp_beams *beams, const float *rows, int count, float *out);

#endif
