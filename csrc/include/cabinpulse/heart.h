/* Part of cabinpulse.h: heart rate and single beats from a window of radar frames. */

enum { CP_MAX_BEATS = 192, CP_SOUND_BANDS = 2 };

typedef struct cp_heart cp_heart;

typedef struct {
    const float *frames; /* [count][bins][2], the bin that moves most first; at most CP_MAX_BODY_BINS */
    int count, bins;
    const float *weights; /* [count]: 1, or 0 where the frames must not be used */
    const float *accel;   /* [count][3] on the radar's mount, or NULL */
    const float *sounds;  /* [bands][count] from cp_sounds_run, or NULL */
    int bands;
    float breathing_bpm; /* 0 if it is not known */
    float span_s;        /* the rate is the mean over this much of the window's end */
} cp_heart_input;

typedef struct {
    float rate_bpm;
    float quality; /* 0 to 1: about the chance that the rate is within 5 a minute */
    int beat_count;
    float beat_s[CP_MAX_BEATS];    /* from the window's first frame */
    float beat_odds[CP_MAX_BEATS]; /* the log odds of this time against the best other one */
} cp_heart_result;

/* For windows of 6 to 42 s at 9 to 64 frames a second. `mmwave` says that a breath turns the phase by more than a
 * circle, so that each bin is demodulated alone. */
cp_heart *cp_heart_create(int capacity, float rate_hz, int mmwave);
void cp_heart_destroy(cp_heart *heart);
/* Also writes waveform[count], the cleaned signal in which the beats show best. */
int cp_heart_run(cp_heart *heart, const cp_heart_input *input, cp_heart_result *result, float *waveform);

/* The loudness of the chest's vibration from 6 to 25 Hz and from 25 to 80 Hz, which marks beats more sharply than
 * displacement does. It needs a mmWave carrier and at least 60 frames a second. */
typedef struct cp_sounds cp_sounds;

cp_sounds *cp_sounds_create(int capacity, float rate_hz);
void cp_sounds_destroy(cp_sounds *sounds);
/* frames[count][2] -> out[CP_SOUND_BANDS][out_count], taken at frames first, first + step, ...
 * Returns the number of bands that the frame rate allows. */
int cp_sounds_run(cp_sounds *sounds, const float *frames, int count, float first, float step, int out_count,
                  float *out);
