/* From raw frames of any rate to clean baseband streams at the rates that the later stages want. */
#ifndef CP_FRONTEND_H
#define CP_FRONTEND_H

#include "dsp/history.h"
#include "radar/self_check.h"

#define CP_HISTORY_S 41.0f
#define CP_LONGEST_LOOP 8

typedef struct {
    int width;
    bool is_primed;
    float usual_miss, variance; /* sums over a frame */
    float *mean;
} cp_glitch_filter;

typedef struct {
    cp_radar radar;
    double fps, accel_hz, gain;
    int raw_width, most_frames, bad_run;
    uint32_t prints[CP_LONGEST_LOOP]; /* of the last frames, the newest first */
    cp_guard *guard;
    uint8_t *states;
    float *rows, *baseband; /* rows start with the last two frames of the second before */
    cp_glitch_filter glitches;
    cp_downconverter *downconverter;
    cp_self_check self_check;
    float *stored_echoes_db; /* from an earlier run, until the scale of this one is known */
    bool has_stored_echoes;

    /* Rows of [antennas][bins][2]. `pulse` runs at about 40 Hz. `breathing` is as slow as the carrier allows, and may
     * be `pulse` itself. `sounds` is faster, and has no rows unless the radar can hear the heart. */
    cp_history pulse, slow, sounds;
    const cp_history *breathing;

    /* `accel` has a row for each of `pulse`. */
    cp_history accel_filtered, accel;
    cp_guard *accel_guard;
    float *accel_rows;
} cp_frontend;

bool cp_format_is_valid(const cp_radar_format *format);
void cp_frontend_init(cp_frontend *front, cp_arena *arena, const cp_radar_format *format, const cp_mount *mount);
void cp_frontend_free(cp_frontend *front);
cp_frames_fault cp_frontend_run(cp_frontend *front, const cp_second *second);

/* Bridges and scales a second's frames into front->rows, one frame late. */
cp_frames_fault cp_take_frames(cp_frontend *front, const float *frames, int count);
/* Mends rows[1] to rows[count] of rows[count + 2][width]. */
void cp_mend_glitches(cp_glitch_filter *filter, float *rows, int count);

#endif
