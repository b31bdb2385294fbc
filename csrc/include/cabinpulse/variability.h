/* Part of cabinpulse.h: heart-rate variability. */

/* For each of points[dimensions][count], how many points, itself included, are closer than `radius` in every
 * dimension. There are 2 or 3 dimensions, and the first must be in rising order. */
int cp_neighbours_count(const float *points, int dimensions, int count, float radius, int32_t *neighbours);

/* Solves a positive definite system with five diagonals, in place in vector[count]. bands[3][count] holds the main
 * diagonal and the two above it, each from its start, and is overwritten.
 * Doubles, because the matrix of a smooth trend has a condition number in the millions. */
int cp_banded_solve(double *bands, int count, double *vector);
