/* Part of cabinpulse.h: the whole radar chain, from frames to the vital signs of everyone in view. */

enum { CP_MAX_ANTENNAS = 16, CP_MAX_CELLS = 16384, CP_MAX_OCCUPANTS = 8, CP_MAX_INTERVALS = 128 };

typedef struct {
    double fps;        /* 10 to 1000 frames a second */
    double carrier_hz; /* 1 to 300 GHz */
    int bins;
    double range_start_m, bin_m;          /* ignored with one bin */
    int rf;                               /* nonzero if the frames hold real RF samples, in place of pairs (I, Q) */
    int antennas;                         /* 0 means 1. Antennas times bins may be CP_MAX_CELLS at most */
    float antennas_m[CP_MAX_ANTENNAS][2]; /* x towards the driver's side, and y up */
    double accel_hz;                      /* of an accelerometer on the radar's mount, or 0 */
} cp_radar_format;

/* Where the radar sits, from the floor between the front seats' backs: x towards the driver's side, y to the rear, z
 * up. */
typedef struct {
    float place_m[3];
    float tilt_deg; /* it looks to the rear, and this far down; at 90, the array's y points to the rear */
} cp_mount;

typedef enum { CP_NO = -1, CP_UNKNOWN, CP_YES } cp_answer;
typedef struct {
    int locked, door_open, is_moving; /* each a cp_answer */
} cp_car_signals;

/* The samples of one second. Sample n of a sensor belongs to the time n / rate, and a lost one is given as NaN. */
typedef struct {
    const float *frames; /* [frame_count][antennas][bins][2], or without the last axis for RF. The scale is free */
    int frame_count;
    const float *accel; /* [accel_count][3], or NULL */
    int accel_count;
    int is_shut; /* nonzero while the car moves or is locked, so that nobody can get out */
} cp_second;

typedef enum { CP_SETTLING, CP_MEASURING, CP_MOVING, CP_NOT_BREATHING } cp_occupant_state;
typedef enum {
    CP_FRAMES_USABLE,
    CP_FRAMES_MISSING,
    CP_FRAMES_FROZEN,
    CP_FRAMES_SATURATED,
    CP_FRAMES_COVERED,      /* the echoes of the cabin have gone, and a near one is left */
    CP_FRAMES_DEAD,         /* only noise is left */
    CP_FRAMES_JAMMED,       /* the noise has risen */
    CP_FRAMES_GAIN_JUMP,    /* this is undone within two seconds, and reported for ten more */
    CP_FRAMES_ANTENNA_LOST, /* the others go on */
} cp_frames_fault;
typedef enum {
    CP_REASON_NONE,
    CP_REASON_SETTLING,
    CP_REASON_MOVING,
    CP_REASON_NOT_BREATHING,
    CP_REASON_NO_SIGNAL,
    CP_REASON_NO_CLEAR_RHYTHM,
    CP_REASON_TWO_RHYTHMS,
    CP_REASON_OUT_OF_RANGE,
    CP_REASON_NO_PULSE, /* a clear pulse has stopped, and the person has slumped or stopped breathing */
} cp_reason;

typedef struct {
    float bpm;     /* the mean over the last 20 s; NaN if there is none */
    float quality; /* 0 to 1: about the chance of being within 2 breaths or 5 beats a minute */
    int reason;    /* a cp_reason: why there is none */
} cp_rate;

typedef struct {
    double end_s; /* the time of the closing beat */
    float length_ms;
} cp_interval;

typedef struct {
    int id;                     /* stays with the person */
    float range_m, azimuth_deg; /* NaN where the radar cannot tell */
    int state;                  /* a cp_occupant_state */
    cp_rate breathing, heart;
    int interval_count; /* newly confirmed beat-to-beat intervals; each is given once */
    cp_interval intervals[CP_MAX_INTERVALS];
    float interval_error_ms; /* the standard deviation that noise gives each of them */
    int has_hidden_beats;    /* nonzero if early beats, too weak to be timed, are counted in the rate */
    float elevation_deg;     /* towards the array's y; NaN where the radar cannot tell */
    int is_child;            /* a cp_answer: yes up to about 6 years, and no for an adult */
    int may_be_talking;      /* nonzero if the breaths are slow and uneven, as in speech */
} cp_occupant;

typedef struct {
    int fault; /* a cp_frames_fault */
    int occupant_count;
    cp_occupant occupants[CP_MAX_OCCUPANTS]; /* in the order in which they were found */
    int is_blind; /* nonzero if the fault left nothing to look at; the occupants are then those seen last */
} cp_reading;

typedef struct cp_monitor cp_monitor;

cp_monitor *cp_monitor_create(const cp_radar_format *format);
/* With a mount, whoever is outside the cabin is nobody. */
cp_monitor *cp_monitor_create_mounted(const cp_radar_format *format, const cp_mount *mount);
void cp_monitor_destroy(cp_monitor *monitor);
/* Rates of a lower quality are withheld. The defaults are 0.65 and 0.7. */
int cp_monitor_set_least_quality(cp_monitor *monitor, float breathing, float heart);
/* What the car says about itself, from the next second on. People come and go through its doors. */
int cp_monitor_set_car(cp_monitor *monitor, const cp_car_signals *car);
/* Takes the next second. Its counts may differ from the rates by one sample. */
int cp_monitor_run(cp_monitor *monitor, const cp_second *second, cp_reading *reading);
