/* Part of cabinpulse.h: filters that work along a stream of frames. */

/* Finds unusable frames and bridges them, so that time keeps its pace. */
typedef struct cp_guard cp_guard;
typedef enum { CP_FRAME_GOOD, CP_FRAME_LOST, CP_FRAME_REPEATED, CP_FRAME_SATURATED } cp_frame_state;

/* Frames have `width` floats and should start with a mean square near 1. A jump in level counts as
 * saturation until it has lasted `patience` frames. */
cp_guard *cp_guard_create(int width, int patience);
void cp_guard_destroy(cp_guard *guard);
/* Mends frames[count][width] in place, writes a cp_frame_state for each, and returns how many were good.
 * Non-finite and all-zero frames count as lost. */
int cp_guard_run(cp_guard *guard, float *frames, int count, uint8_t *states);
/* The same, from `gain` times in[count][width] to `out`. A frame is also lost if its RMS is then over 1000 or under
 * 0.001. */
int cp_guard_run_scaled(cp_guard *guard, const float *in, float gain, int count, float *out, uint8_t *states);

/* Turns real RF frames into complex baseband: mix, low-pass along range, keep every `step`th bin. */
typedef struct cp_downconverter cp_downconverter;

/* The carrier is in cycles per RF bin. `tap_count` is odd; the taps are centred on each kept bin. */
cp_downconverter *cp_downconverter_create(int rf_bins, double carrier, const float *taps, int tap_count, int step);
void cp_downconverter_destroy(cp_downconverter *converter);
/* rf[count][rf_bins] -> baseband[count][ceil(rf_bins / step)][2] */
int cp_downconverter_run(cp_downconverter *converter, const float *rf, int count, float *baseband);

/* A causal FIR filter on each of `width` columns, which computes only every `step`th row (0, step, ...).
 * The time before the first row is taken to equal that row, so there is no start-up transient. */
typedef struct cp_decimator cp_decimator;

cp_decimator *cp_decimator_create(int width, const float *taps, int tap_count, int step);
void cp_decimator_destroy(cp_decimator *decimator);
/* in[count][width] -> out[at most count / step + 1][width]. Returns the number of rows written. */
int cp_decimator_run(cp_decimator *decimator, const float *in, int count, float *out);

/* The loopback clutter filter: clutter = keep * clutter + (1 - keep) * in; out = in - clutter.
 * clutter[width] is the caller's state. in and out are [count][width]. */
int cp_clutter_remove(float *clutter, int width, float keep, const float *in, int count, float *out);

/* Zero-phase Gaussian smoothing; near the ends it averages the samples that exist. `sigma` is in samples. */
int cp_smooth(const float *in, int count, float sigma, float *out);

/* Reads in[count][width] at rows first, first + step, ... with straight lines between rows, and holds the ends. */
int cp_resample(const float *in, int count, int width, double first, double step, int out_count, float *out);
