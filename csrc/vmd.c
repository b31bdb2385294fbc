/* The spectrum of a mirrored sequence is its cosine transform, and each mode is a real gain times that
 * spectrum. So the iteration runs on `length` real numbers, whatever the number of sequences. */
#include "internal.h"

struct cp_vmd {
    int length, modes;
    cp_fft *fft;
    float *real, *imag, *turn_real, *turn_imag;
    float *frequency, *residual, *multiplier, *spectra;
};

cp_vmd *cp_vmd_create(int length, int modes) {
    if (length < 2 || !cp_fits(8, modes) || !cp_fits(length, modes + 7)) return NULL;
    cp_vmd *vmd = calloc(1, sizeof *vmd);
    if (!vmd) return NULL;
    *vmd = (cp_vmd){.length = length, .modes = modes, .fft = cp_fft_create(length, 1)};
    vmd->real = cp_floats((modes + 7) * length);
    if (!vmd->fft || !vmd->real) {
        cp_vmd_destroy(vmd);
        return NULL;
    }
    vmd->imag = vmd->real + length;
    vmd->turn_real = vmd->imag + length;
    vmd->turn_imag = vmd->turn_real + length;
    vmd->frequency = vmd->turn_imag + length;
    vmd->residual = vmd->frequency + length;
    vmd->multiplier = vmd->residual + length;
    vmd->spectra = vmd->multiplier + length;
    cp_unit_roots(-CP_PI / (2 * length), length, vmd->turn_real, vmd->turn_imag);
    for (int i = 0; i < length; i++) vmd->frequency[i] = (float)i / (float)(2 * length);
    return vmd;
}

void cp_vmd_destroy(cp_vmd *vmd) {
    if (!vmd) return;
    cp_fft_destroy(vmd->fft);
    free(vmd->real);
    free(vmd);
}

/* Makhoul's order: even samples forwards, then odd ones backwards. It lets one FFT do a cosine transform. */
CP_INLINE int shuffled(int i, int length) { return i % 2 ? length - 1 - i / 2 : i / 2; }

static void cosine_transform(cp_vmd *vmd, const float *in, float *spectrum) {
    int length = vmd->length;
    for (int i = 0; i < length; i++) vmd->real[shuffled(i, length)] = in[i];
    cp_zero(vmd->imag, length);
    cp_fft_run(vmd->fft, vmd->real, vmd->imag);
    for (int i = 0; i < length; i++)
        spectrum[i] = (vmd->real[i] * vmd->turn_real[i] - vmd->imag[i] * vmd->turn_imag[i]) / (float)length;
}

/* Both results are real, so a second spectrum rides along as the imaginary part. It may be NULL. */
static void inverse_cosine_transforms(cp_vmd *vmd, const float *first, const float *second, float *out) {
    int length = vmd->length;
    for (int i = 0; i < length; i++) {
        float real = first[i], imag = i ? -first[length - i] : 0;
        if (second) {
            real += i ? second[length - i] : 0;
            imag += second[i];
        }
        vmd->real[i] = real * vmd->turn_real[i] + imag * vmd->turn_imag[i];
        vmd->imag[i] = imag * vmd->turn_real[i] - real * vmd->turn_imag[i];
    }
    cp_fft_run(vmd->fft, vmd->imag, vmd->real);
    for (int i = 0; i < length; i++) out[i] = vmd->real[shuffled(i, length)];
    for (int i = 0; second && i < length; i++) out[length + i] = vmd->imag[shuffled(i, length)];
}

/* The mean of the sequences over `largest`, each with the sign that agrees with the strongest one. */
static void aligned_mean(cp_vmd *vmd, const float *in, int sequences, float largest, float *mean) {
    int length = vmd->length;
    float *sequence = vmd->real, *strongest = vmd->imag, most_power = -1;
    for (int n = 0; sequences > 1 && n < sequences; n++) {
        for (int i = 0; i < length; i++) sequence[i] = in[n * length + i] / largest;
        cp_remove_mean(sequence, length);
        float power = cp_dot(sequence, sequence, length);
        if (power > most_power) {
            most_power = power;
            cp_copy(strongest, sequence, length);
        }
    }
    cp_zero(mean, length);
    for (int n = 0; n < sequences; n++) {
        for (int i = 0; i < length; i++) sequence[i] = in[n * length + i] / largest;
        bool opposed = sequences > 1 && cp_dot(sequence, strongest, length) < 0;
        cp_add_scaled(mean, sequence, (opposed ? -1.0f : 1.0f) / (float)sequences, length);
    }
}

/* Updates one mode and its centre, and returns its relative change. */
CP_HOT static float update_mode(const cp_vmd *vmd, float alpha, float *restrict mode, float *centre) {
    const float *restrict frequency = vmd->frequency;
    float *restrict residual = vmd->residual;
    float old_centre = *centre, power = 0, moment = 0, change = 0;
    int length = vmd->length;
#pragma omp simd reduction(+ : power, moment, change)
    for (int i = 0; i < length; i++) {
        float offset = frequency[i] - old_centre, wanted = residual[i] + mode[i];
        float updated = wanted / (1 + alpha * offset * offset), step = updated - mode[i];
        residual[i] = wanted - updated;
        mode[i] = updated;
        power += updated * updated;
        moment += offset * (updated * updated);
        change += step * step;
    }
    if (!(power > CP_TINY)) return 0;
    *centre = old_centre + moment / power;
    return change / power;
}

/* The residual holds input - modes + multiplier / 2, so that update_mode needs no third array. */
CP_HOT static void update_multiplier(const cp_vmd *vmd, float tau) {
    float *restrict residual = vmd->residual, *restrict half = vmd->multiplier;
    int length = vmd->length;
#pragma omp simd
    for (int i = 0; i < length; i++) {
        float step = 0.5f * tau * (residual[i] - half[i]);
        half[i] += step;
        residual[i] += step;
    }
}

int cp_vmd_run(cp_vmd *vmd, const float *in, int sequences, const cp_vmd_options *options, float *centres, float *out) {
    if (!vmd || !in || !options || !centres || !out || !cp_fits(sequences, vmd->length) || !(options->alpha >= 0) ||
        !(options->tau >= 0) || !(options->tolerance >= 0) || options->max_iterations < 1)
        return CP_BAD_ARGUMENT;
    int length = vmd->length, modes = vmd->modes, iterations = 0;
    float largest = CP_TINY;
    for (int i = 0; i < sequences * length; i++) {
        if (!isfinite(in[i])) return CP_NOT_FINITE;
        largest = cp_max(largest, fabsf(in[i]));
    }
    aligned_mean(vmd, in, sequences, largest, vmd->residual);
    cosine_transform(vmd, vmd->residual, vmd->residual);
    cp_zero(vmd->multiplier, length);
    cp_zero(vmd->spectra, modes * length);

    float change;
    do {
        change = 0;
        for (int n = 0; n < modes; n++)
            change += update_mode(vmd, options->alpha / (float)sequences, vmd->spectra + n * length, centres + n);
        if (options->tau > 0) update_multiplier(vmd, options->tau);
    } while (++iterations < options->max_iterations && !(change < options->tolerance));

    for (int n = 0; n < modes; n += 2) {
        const float *spectrum = vmd->spectra + n * length;
        inverse_cosine_transforms(vmd, spectrum, n + 1 < modes ? spectrum + length : NULL, out + n * length);
    }
    cp_scale(out, largest, modes * length);
    return isfinite(cp_sum(centres, modes)) && isfinite(change) ? iterations : CP_NOT_FINITE;
}
