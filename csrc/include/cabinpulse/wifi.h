/* Part of cabinpulse.h: breathing from Wi-Fi channel state. */

enum { CP_CSI_RATE_HZ = 10, CP_CSI_DELAY_ROWS = 3 };

/* Turns packets into evenly spaced rows that are free of the receiver's clock and gain: for groups of subcarriers,
 * each antenna's amplitude and the unwrapped phase between antennas. Packets of other senders are left out, and
 * swapped antennas and phase jumps of quarter turns are undone. */
typedef struct cp_csi cp_csi;

/* At most 8 antennas on each side. */
cp_csi *cp_csi_create(int receivers, int transmitters, int subcarriers);
void cp_csi_destroy(cp_csi *csi);
int cp_csi_columns(const cp_csi *csi);
/* Takes the next second: packets[count][receivers][transmitters][subcarriers][2] at times_s[count], which rise
 * from 0 to 1. Writes rows[CP_CSI_RATE_HZ][columns], which lag by CP_CSI_DELAY_ROWS, and returns the number of
 * packets used. Without packets, the last row is held. */
int cp_csi_run(cp_csi *csi, const float *packets, const float *times_s, int count, float *rows);

typedef struct cp_subcarriers cp_subcarriers;

typedef struct {
    float rate_hz;  /* a first estimate, from 0.08 to 0.8 */
    float fitted;   /* the share of the mix's slow motion that lies near that rate; noise gives up to 0.6 in 30 s */
    float held_out; /* the same on rows that the mix was not fitted to, less what any mix has; noise gives about 0 */
} cp_breathing_rhythm;

cp_subcarriers *cp_subcarriers_create(int columns);
void cp_subcarriers_destroy(cp_subcarriers *choice);
/* Writes mix[columns], the weights under which 4 to 40 s of rows[count][columns] breathe most evenly, with an RMS
 * near 1. */
int cp_subcarriers_choose(cp_subcarriers *choice, const float *rows, int count, float *mix,
                          cp_breathing_rhythm *rhythm);

/* Smooths values[count] in place with a Kalman filter on the value and its rate, run forwards and then back.
 * `agility` is the random acceleration for each sample squared, over the noise of a measurement. With `huber`,
 * errors past a threshold count linearly; it is the knee of their distribution. work[8 * count] */
int cp_kalman_smooth(float *values, int count, float agility, int huber, float *work);
