/* All that differs between radars, as the later stages need it. */
#ifndef CP_DESCRIPTION_H
#define CP_DESCRIPTION_H

#include "internal.h"

typedef struct {
    int antennas, bins;
    bool is_mmwave; /* a breath turns the phase by more than a circle */
    bool has_range, has_azimuth, has_elevation, has_accel, has_mount;
    float mount_m[3], tilt_sine, tilt_cosine;
    float range_start_m, bin_m;
    int bin_step; /* bins this far apart are about 5 cm apart */
    float mm_per_rad;
    float breath_doppler_hz; /* the Doppler shift of a chest at its usual top speed */
    float antennas_wavelengths[CP_MAX_ANTENNAS][2];
} cp_radar;

CP_INLINE float cp_bin_range_m(const cp_radar *radar, int bin) {
    return radar->range_start_m + (float)bin * radar->bin_m;
}

/* A radar with a shorter span has been aimed at one person. */
CP_INLINE bool cp_sees_a_cabin(const cp_radar *radar) {
    return radar->has_range && (float)radar->bins * radar->bin_m > 0.9f;
}

#endif
