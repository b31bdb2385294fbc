/* Finding heartbeats one by one, in a window of frames.
 *
 *   channels.c, whitening.c   frames -> signals in which all but the pulse is white noise
 *   template.c                beats -> the pulse's shape -> a likelihood of a beat at each moment
 *   decoder.c                 that likelihood -> beats
 *   missing_beats.c           which of those beats are there, which are dropped, and which are unseen
 *   rate.c                    the beats that are there -> a rate
 *   seeds.c, search.c         several first guesses, each refined by the steps above in turns
 *   alternation.c             whether the best of them counts each beat twice
 *   quality.c                 how far the best result can be trusted */
#ifndef CP_PULSE_H
#define CP_PULSE_H

#include "dsp/arena.h"
#include "dsp/network.h"
#include "beats/period_search.h"

/* Beats are looked for at this rate, and their times are in its samples. */
#define BEAT_HZ 40.0f
#define MAX_LENGTH 1696
#define MAX_SPAN 32
/* A pulse of this quality is searched less often, and its end counts as a loss. */
#define CP_SURE_PULSE 0.9f
/* 28 to 215 beats a minute. */
#define SHORTEST_PERIOD 11.2f
#define LONGEST_PERIOD 85.0f

/* Rows of scratch: the real and imaginary parts of the bins, and room to combine three of them. */
#define SCRATCH_ROWS (2 * CP_MAX_BODY_BINS + 12)

typedef struct {
    float *rows; /* [2 * bins][count]: real and imaginary parts by turns, without their means. They are overwritten */
    int count, bins;
    int chest_bin;                         /* the first of up to three bins that hold the chest */
    const float *weights, *accel, *sounds; /* as in cp_heart_input */
    int bands;
    float breathing_bpm, span_s;
    double start_s;
} cp_pulse_window;

/* The whitened signal. */
typedef struct {
    rows channels;
    float *gain;    /* the pulse's size against the noise at each moment: about 1, and 0 in a movement or gap */
    float *posture; /* counts the movements so far */
    float band_noise[2];
    float had_early, early_bpm; /* 0 to 1: whether this heart has lately had early beats; and its rate then */
} cp_pulse_signal;

/* One hypothesis about the beats. Each expected beat is a moment at which the rhythm has a beat, whether or not the
 * heart does. */
typedef struct {
    int count;
    float at[CP_MAX_BEATS];
    float support[CP_MAX_BEATS]; /* the chance that the expected beat is at this time */
    float odds[CP_MAX_BEATS];    /* the log likelihood ratio of a beat there, without the rhythm's help */
    float present[CP_MAX_BEATS]; /* the chance that it is there, */
    float early[CP_MAX_BEATS];   /* the chance that an early beat has taken its place, */
    float unseen[CP_MAX_BEATS];  /* and that it lies in a stretch without any */
    float strength;              /* a beat's size after the matched filter, in standard deviations of the noise */
    float jitter;                /* the scatter of the intervals about the period, as a share of it */
    float dropped;               /* the share of the expected beats that are dropped */
    float evidence;              /* the log likelihood ratio of this pulse against none */
    float scattered;             /* the same for such pulses at random times */
    float size_spread;           /* of the beats' scores, over their mean */
    float missing;               /* the share of the expected beats that the decoder took for silent */
    float early_odds[2]; /* the log likelihood ratio of early beats in the missing beats, and in the slow intervals */
    float early_doubt;   /* the variance of the number of early beats */
    float irregular;     /* the share of the expected beats that follow no period */
    float rate_bpm, seen_s; /* over the last `span_s` */
    float undercount_bpm;   /* by how much the other likely paths outcount the best one */
    float agreement[2];     /* the chance that the true count gives a rate within 2 and within 5 a minute */
    float sharpness;        /* of the matched filter's peak, per sample squared */
    int rounds;             /* of refining so far */
} cp_beats;

/* Hypotheses are ranked by this. Evidence that glitches would give as well counts for little. */
CP_INLINE float cp_merit(const cp_beats *beats) { return beats->evidence - 0.7f * beats->scattered; }

/* What is kept of one person's heart from one window to the next. */
typedef struct {
    double start_s, end_s;
    cp_beats best, rival;
    unsigned searches, guesses;
    float steady_s; /* for how long the best hypothesis has kept its rate */
    float had_early, early_bpm;
    float shortest;  /* the least period, for a while after a count was found to be double */
    float usual_bpm; /* a running mean of its rates */
    float quality, features[CP_MOST_FEATURES];
    int length;
    float waveform[MAX_LENGTH];
} cp_pulse_memory;

typedef struct {
    float work[CP_MAX_WEIGHTED * CP_GRAM_STRETCH], gram[CP_MAX_WEIGHTED * CP_MAX_WEIGHTED];
} whitening_memory;

typedef struct {
    float score[MAX_LENGTH]; /* the matched filter's output, in standard deviations of the noise */
    float overlap[MAX_SPAN]; /* the template's correlation with itself */
    float mix[MAX_CHANNELS]; /* the template at its peak */
} cp_match;

/* In samples of the frames. */
typedef struct {
    int count, at[CP_MAX_BEATS], lead, span;
} cp_known_beats;

typedef struct cp_decoder cp_decoder;

/* Work space that any number of people can share. */
typedef struct {
    float rate_hz;
    bool is_mmwave;
    float *breathing, *gain, *chest; /* the last is the strongest channel, before whitening */
    float shortest;
    whitening_memory *whitening;
    rows channels, directions, scratch;
    cp_pulse_signal signal;
    cp_match match;
    cp_decoder *decoder;
    rhythm_map map;
    ridge ridges[2];
    bool has_ridges;
} cp_pulse_finder;

/* `is_mmwave` says that a breath turns the phase by more than a circle, so that each bin is demodulated alone. */
cp_pulse_finder *cp_pulse_finder_create(cp_arena *arena, int capacity, float rate_hz, bool is_mmwave);
void cp_find_beats(cp_pulse_finder *finder, const cp_pulse_window *window, cp_pulse_memory *memory);

/* Gives the channels that may hold the pulse, and breathing[length], the slow phase that modulates them. */
void cp_pulse_channels(const cp_pulse_window *window, bool mmwave, rows *scratch, rows *channels, float *breathing);
/* Leaves what neither the channels' own past nor the accelerometer predicts, even in spectrum, direction and time.
 * gain[length] is what that last step has multiplied by. */
void cp_whiten(rows *channels, const cp_pulse_window *window, const cp_known_beats *known, const float *breathing,
               bool mmwave, rows *scratch, whitening_memory *memory, float *gain);

void cp_measure_band_noise(cp_pulse_signal *signal, float *work);
/* Learns the pulse's shape from the beats, and matches it. It may move all beats alike, to the shape's peak. */
void cp_match_template(const cp_pulse_signal *signal, cp_beats *beats, cp_match *match);

cp_decoder *cp_decoder_create(cp_arena *arena);
/* Replaces the beats with those that the match makes likeliest, for periods between two bounds. */
void cp_decode_beats(cp_decoder *decoder, const cp_pulse_signal *signal, const cp_match *match, float shortest,
                     float longest, float span_s, cp_beats *beats);
/* The likelihood ratio of a beat of about `strength` for a score. */
float cp_beat_likelihood(float score, float strength);
void cp_find_missing_beats(const cp_pulse_signal *signal, const cp_match *match, cp_beats *beats);
/* The last expected beat before the pulse went unseen, or -1 without any. */
int cp_last_seen_beat(const cp_beats *beats);
/* The mean rate from the expected beats at[count] between two times. Intervals count by weights[count], if given. */
float cp_count_rate_bpm(const float *at, const float *present, const float *weights, int count, float from, float to,
                        float *seen_s);

/* Whether every second beat is only the end of the one before. chest[] has `step` samples for each of the beats'. */
bool cp_counts_double(const cp_beats *beats, const float *chest, float step, float breathing_bpm);

/* Whether two people's beats are those of one heart. */
bool cp_keep_step(const cp_pulse_memory *own, const cp_pulse_memory *other);

enum { CP_SEED_KINDS = 6 };
void cp_seed_beats(cp_pulse_finder *finder, int kind, cp_beats *beats);

extern const cp_network cp_pulse_network;
void cp_judge_pulse(const cp_pulse_finder *finder, const cp_pulse_window *window, cp_pulse_memory *memory);

#endif
