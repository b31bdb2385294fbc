#include "dsp/doppler.h"

cp_doppler *cp_doppler_create(int length, int bins) {
    if (length < 4 || !cp_fits(8, length) || !cp_fits(8, bins) || !cp_fits(4 * length, bins + 8)) return NULL;
    cp_doppler *doppler = calloc(1, sizeof *doppler);
    if (!doppler) return NULL;
    int lanes = bins < 4 ? bins : (bins + 7) / 8 * 8;
    *doppler = (cp_doppler){.length = length, .bins = bins, .lanes = lanes, .fft = cp_fft_create(length, lanes)};
    doppler->real = cp_floats(2 * length * lanes + 2 * bins + length);
    if (!doppler->fft || !doppler->real) {
        cp_doppler_destroy(doppler);
        return NULL;
    }
    doppler->imag = doppler->real + length * lanes;
    doppler->mean = doppler->imag + length * lanes;
    doppler->window = doppler->mean + 2 * bins;
    return doppler;
}

void cp_doppler_destroy(cp_doppler *doppler) {
    if (!doppler) return;
    cp_fft_destroy(doppler->fft);
    free(doppler->real);
    free(doppler);
}

static void prepare_window(cp_doppler *doppler, int count) {
    for (int i = 0; i < count; i++) doppler->window[i] = 1 - cosf(2 * CP_PI_F * (float)(i + 1) / (float)(count + 1));
    cp_scale(doppler->window, 1 / sqrtf(cp_dot(doppler->window, doppler->window, count)), count);
    doppler->window_length = count;
}

static void transform(cp_doppler *doppler, int count) {
    const cp_doppler d = *doppler;
    cp_zero(d.real + count * d.lanes, (d.length - count) * d.lanes);
    cp_zero(d.imag + count * d.lanes, (d.length - count) * d.lanes);
    cp_fft_run(d.fft, d.real, d.imag);
}

CP_HOT void cp_doppler_transform(cp_doppler *doppler, const float *rows, int count, const float *window) {
    if (!window && doppler->window_length != count) prepare_window(doppler, count);
    const cp_doppler d = *doppler;
    for (int row = 0; row < count; row++, rows += 2 * d.lanes) {
        float weight = (window ? window : d.window)[row];
#pragma omp simd
        for (int lane = 0; lane < d.lanes; lane++) {
            d.real[row * d.lanes + lane] = weight * rows[lane];
            d.imag[row * d.lanes + lane] = weight * rows[d.lanes + lane];
        }
    }
    transform(doppler, count);
}

CP_HOT void cp_doppler_power(const cp_doppler *doppler, float *power) {
    const cp_doppler d = *doppler;
    for (int row = 0; row < d.length / 2; row++) {
        int up = row * d.lanes, down = (row ? d.length - row : 0) * d.lanes;
#pragma omp simd
        for (int bin = 0; bin < d.bins; bin++)
            power[row * d.bins + bin] = d.real[up + bin] * d.real[up + bin] + d.imag[up + bin] * d.imag[up + bin] +
                                        d.real[down + bin] * d.real[down + bin] +
                                        d.imag[down + bin] * d.imag[down + bin];
    }
}

CP_HOT int cp_doppler_run(cp_doppler *doppler, const float *frames, int count, float *power) {
    if (!doppler || !frames || !power || count < 1 || count > doppler->length) return CP_BAD_ARGUMENT;
    if (doppler->window_length != count) prepare_window(doppler, count);
    const cp_doppler d = *doppler;

    cp_zero(d.mean, 2 * d.bins);
    for (int row = 0; row < count; row++) {
#pragma omp simd
        for (int i = 0; i < 2 * d.bins; i++) d.mean[i] += frames[2 * row * d.bins + i];
    }
    cp_scale(d.mean, 1 / (float)count, 2 * d.bins);
    for (int row = 0; row < count; row++) {
        const float *frame = frames + 2 * row * d.bins;
        float weight = d.window[row];
#pragma omp simd
        for (int bin = 0; bin < d.bins; bin++) {
            d.real[row * d.lanes + bin] = weight * (frame[2 * bin] - d.mean[2 * bin]);
            d.imag[row * d.lanes + bin] = weight * (frame[2 * bin + 1] - d.mean[2 * bin + 1]);
        }
    }
    transform(doppler, count);
    cp_doppler_power(doppler, power);
    return CP_OK;
}
