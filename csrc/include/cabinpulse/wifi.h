/* Part of cabinpulse.h: breathing from Wi-Fi channel state. */

enum { CP_CSI_RATE_HZ = 10, CP_CSI_DELAY_ROWS = 3 };

/* Turns packets into evenly spaced rows that are free of the receiver's clock and gain. A row holds each antenna's
 * amplitudes, for groups of subcarriers. With several antennas, the unwrapped phases between them follow. Packets of
 * other senders are left out. Swapped antennas and jumps of a quarter turn are undone. */
typedef struct cp_csi cp_csi;

/* At most 8 antennas on each side. */
cp_csi *cp_csi_create(int receivers, int transmitters, int subcarriers);
/* With several receive antennas, each one's relative level is a further column, between the amplitudes and the phases.
 * Breathing shows in these too. */
cp_csi *cp_csi_create_with_levels(int receivers, int transmitters, int subcarriers);
void cp_csi_destroy(cp_csi *csi);
int cp_csi_columns(const cp_csi *csi);
/* How many of the last columns are phases; 0 with one receive antenna. */
int cp_csi_phase_columns(const cp_csi *csi);
/* Takes the next second: packets[count][receivers][transmitters][subcarriers][2] at times_s[count], which rise
 * from 0 to 1. Writes rows[CP_CSI_RATE_HZ][columns], which lag by CP_CSI_DELAY_ROWS, and returns the number of
 * packets used. Without packets, the last row is held. */
int cp_csi_run(cp_csi *csi, const float *packets, const float *times_s, int count, float *rows);

typedef struct cp_subcarriers cp_subcarriers;

typedef struct {
    float rate_hz;  /* a first estimate, from 0.08 to 0.8 */
    float fitted;   /* the share of the weighted sum's power that lies near that rate; noise gives up to 0.6 in 30 s */
    float held_out; /* the same, cross-validated between the window's halves; noise gives about 0 */
} cp_breathing_rhythm;

cp_subcarriers *cp_subcarriers_create(int columns);
void cp_subcarriers_destroy(cp_subcarriers *choice);
/* Searches 4 to 40 s of rows[count][columns] for breathing. Writes weights[columns], under which the sum of the
 * columns is most nearly a sine, with an RMS near 1. */
int cp_subcarriers_choose(cp_subcarriers *choice, const float *rows, int count, float *weights,
                          cp_breathing_rhythm *rhythm);
/* Once the rate at each row is roughly known (rates_hz[count], from 0.05 to 1), this gives weights that keep each
 * breath's own shape and timing. Over 4 to 120 s, they put the most power into a wide band that follows the rate.
 * Their sign is arbitrary. */
int cp_subcarriers_refine(cp_subcarriers *choice, const float *rows, const float *rates_hz, int count, float *weights);

/* Kalman filters whose state is a value and its rate. `process_noise` is the standard deviation of the random
 * acceleration, in units for each sample squared, over that of a measurement. It lies between 0.001 and 100. */

/* The causal filter, on values[count] in place. An innovation larger than `threshold`, which may be INFINITY, counts
 * linearly (Huber's loss). Also writes innovations[count]. */
int cp_kalman_filter(float *values, int count, float process_noise, float threshold, float *innovations);
/* The smoother, which runs forwards and then back and so does not lag. With `huber`, residuals count linearly past the
 * knee of their distribution. work[8 * count] */
int cp_kalman_smooth(float *values, int count, float process_noise, int huber, float *work);
