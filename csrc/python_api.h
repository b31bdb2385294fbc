/* Parts of the library that the Python package, its tests and its fitting tools reach into. This header is not
 * installed, and anything in it may change. */
#ifndef CP_PYTHON_API_H
#define CP_PYTHON_API_H

enum { CP_MAX_PEAKS = 12 };

/* Where the tracker sees somebody, or nearly does. */
typedef struct {
    float range_m, azimuth_deg, level_db, presence;
} cp_peak_report;

/* The tracker's cells, and its network's features[][cells] and outputs[][cells] in the last second. */
typedef struct {
    int sectors, stride, ranges;
    float first_m, cell_m;
    const char *feature_names, *output_names; /* each followed by a space */
    const float *features, *outputs;
} cp_cells_report;

/* The part of cp_monitor_run that finds people. It measures nobody, and so is quicker for fitting. */
int cp_monitor_track(cp_monitor *monitor, const cp_second *second, cp_reading *reading);
/* This too saves time in a fit. */
void cp_monitor_skip_hearts(cp_monitor *monitor);
/* Writes peaks[CP_MAX_PEAKS], and gives how many there are. */
int cp_monitor_peaks(const cp_monitor *monitor, cp_peak_report *peaks);
void cp_monitor_cells(const cp_monitor *monitor, cp_cells_report *cells);
/* The sector that holds a direction, which is given by its sines. */
int cp_monitor_sector(const cp_monitor *monitor, float side, float up);

/* A live radar always has some still echo, whereas a recording may have had them removed. */
void cp_monitor_expect_echoes(cp_monitor *monitor);
/* The cabin as it was last seen, as levels_db[antennas][1 + bins of the streams]: the noise, then each still echo or
 * NaN. The first gives 0 for a radar that has too few bins to check itself. The second is for a new monitor. */
int cp_monitor_recall_echoes(const cp_monitor *monitor, float *levels_db);
void cp_monitor_restore_echoes(cp_monitor *monitor, const float *levels_db);

typedef enum { CP_STREAM_PULSE, CP_STREAM_BREATHING, CP_STREAM_SOUNDS, CP_STREAM_ACCEL } cp_stream_name;
typedef struct {
    const float *rows; /* [count][width], valid until the next second */
    int count, width, antennas;
    double rate_hz, start_s, range_start_m, bin_m;
} cp_stream_view;

void cp_monitor_stream(const cp_monitor *monitor, int name, float span_s, cp_stream_view *view);
/* The newest `count` rows of a stream, through the beam of one person: rows[2 * bins][count] for the bins that their
 * body fills, real and imaginary parts by turns. Gives the number of bins, which is at most CP_MAX_BODY_BINS. */
int cp_monitor_body(const cp_monitor *monitor, int id, int name, int count, float *rows);

enum { CP_BREATH_LENGTH = 256, CP_MAX_BREATH_CANDIDATES = 15, CP_MOST_FEATURES = 64 };

/* The small networks. The names of their features are each followed by a space. */
typedef enum { CP_COUNT_NETWORK, CP_PAUSE_NETWORK, CP_PULSE_NETWORK } cp_network_name;
const char *cp_network_features(int name);
/* Writes widths[5], from the input's to the output's, and gives the number of layers. */
int cp_network_widths(int name, int *widths);

/* One count of the breaths, and what its chance of being right is judged from. */
typedef struct {
    float bpm, features[CP_MOST_FEATURES];
} cp_breath_candidate;

/* What lies behind one person's reading. The pointers are valid until the next second. */
typedef struct {
    const float *breathing; /* the waveform */
    int breathing_count;
    double breathing_start_s, breathing_hz;
    const float *heartbeat;
    float beats_s[CP_MAX_BEATS]; /* from the start of that waveform */
    int heartbeat_count, beat_count;
    double heartbeat_start_s, heartbeat_hz;
    const float *pulse_features, *pause_features;
    float pulse_bpm;
    const cp_breath_candidate *candidates;
    int candidate_count;
} cp_person_signals;

int cp_monitor_signals(const cp_monitor *monitor, int id, cp_person_signals *signals);

/* One hypothesis of the last search for beats. Each beat is one that its rhythm expects, with the chance that it is
 * there, and the log likelihood ratio that the signal alone gives it. */
typedef struct {
    float at_s, chance, log_odds;
} cp_beat_report;
typedef struct {
    float bpm; /* 0 without a hypothesis */
    int count;
    cp_beat_report beats[CP_MAX_BEATS];
} cp_hypothesis_report;

/* What the rates were chosen from, whether or not they were given. Times count from heartbeat_start_s. */
typedef struct {
    float breathing_bpm;
    cp_hypothesis_report best, rival;
} cp_choice_report;

int cp_monitor_choices(const cp_monitor *monitor, int id, cp_choice_report *choices);
/* weights[count] for the newest rows of the pulse stream: 1, or 0 where the person moved or frames were lost. */
int cp_monitor_clean(const cp_monitor *monitor, int id, int count, float *weights);

/* The I/Q points of the last run as path[count][2], moved and scaled so that their circle is the unit circle. */
void cp_demodulator_path(const cp_demodulator *demodulator, int count, float *path);

/* The simulator's paths to some points. It lives in the emulators' library. */
enum { CP_ECHO_STEPS = 32 };
typedef struct {
    int point_count, leg_count, path_count, antennas, bins;
    const int *leg_points;
    const double *legs; /* [leg_count][5]: its source's place, the length before that, and the number of trips */
    const int *pairs;   /* [path_count][2] of legs */
    const float *gains; /* [path_count][antennas][2] */
    double turns_per_m, range_start_m, bins_per_m;
    int taps;              /* a multiple of 8, up to 64 */
    const float *response; /* [CP_ECHO_STEPS + 2][taps]: a point's echo, as it moves on by one bin */
} cp_echo_paths;

/* Adds to frames[count][antennas][bins][2] the echoes of points_m[count][point_count][3], times weights[count].
 * work[3 * leg_count + 2 * antennas * (bins + 2 * taps)] */
void cp_add_echoes(const cp_echo_paths *paths, const double *points_m, const float *weights, int count, float *work,
                   float *frames);

/* cp_vmd_run on doubles, which NumPy would take as long to convert as many iterations take.
 * work[(sequences + modes) * length + modes] */
int cp_vmd_run_doubles(cp_vmd *vmd, const double *in, int sequences, cp_vmd_options options, double *centres,
                       double *out, float *work);

#endif
