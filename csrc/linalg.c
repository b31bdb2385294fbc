#include "linalg.h"

/* A tile of 2 x 4 dot products, which loads each value once for several sums. */
CP_INLINE void tile(const float *const a[2], const float *const b[4], int length, float sums[2][4]) {
    cp_lanes total[2][4] = {{{0}}};
    int whole = length / 8 * 8;
    for (int i = 0; i < whole; i += 8) {
        cp_lanes a0 = CP_LANES_AT(a[0] + i), a1 = CP_LANES_AT(a[1] + i);
        for (int column = 0; column < 4; column++) {
            cp_lanes value = CP_LANES_AT(b[column] + i);
            total[0][column] += a0 * value;
            total[1][column] += a1 * value;
        }
    }
    for (int row = 0; row < 2; row++)
        for (int column = 0; column < 4; column++) sums[row][column] = CP_LANES_SUM(total[row][column]);
    for (int i = whole; i < length; i++)
        for (int row = 0; row < 2; row++)
            for (int column = 0; column < 4; column++) sums[row][column] += a[row][i] * b[column][i];
}

CP_HOT static void tiles(const float *const *a, int a_count, const float *const *b, int b_count, int length,
                         bool lower_only, float *products) {
    for (int top = 0; top < a_count; top += 2) {
        const float *rows[2] = {a[top], a[cp_imin(top + 1, a_count - 1)]};
        for (int left = 0; left < (lower_only ? cp_imin(top + 2, b_count) : b_count); left += 4) {
            const float *columns[4];
            float sums[2][4];
            for (int n = 0; n < 4; n++) columns[n] = b[cp_imin(left + n, b_count - 1)];
            tile(rows, columns, length, sums);
            for (int row = 0; row < 2 && top + row < a_count; row++)
                for (int column = 0; column < 4 && left + column < b_count; column++)
                    products[(top + row) * b_count + left + column] = sums[row][column];
        }
    }
}

void cp_cross_products(const float *const *a, int a_count, const float *const *b, int b_count, int length,
                       float *products) {
    tiles(a, a_count, b, b_count, length, false, products);
}

void cp_gram(const float *const *rows, int count, int length, float *gram) {
    tiles(rows, count, rows, count, length, true, gram);
    for (int row = 0; row < count; row++)
        for (int column = 0; column < row; column++) gram[column * count + row] = gram[row * count + column];
}

CP_HOT void cp_add_mix(float *out, const float *const *rows, const float *weights, int count, int length) {
    int n = 0;
    for (; n + 4 <= count; n += 4) {
        const float *a = rows[n], *b = rows[n + 1], *c = rows[n + 2], *d = rows[n + 3];
        float wa = weights[n], wb = weights[n + 1], wc = weights[n + 2], wd = weights[n + 3];
#pragma omp simd
        for (int i = 0; i < length; i++) out[i] += wa * a[i] + wb * b[i] + wc * c[i] + wd * d[i];
    }
    for (; n < count; n++) cp_add_scaled(out, rows[n], weights[n], length);
}

CP_INLINE void rotate(float *restrict a, float *restrict b, int count, float cosine, float sine) {
#pragma omp simd
    for (int i = 0; i < count; i++) {
        float turned = cosine * a[i] - sine * b[i];
        b[i] = sine * a[i] + cosine * b[i];
        a[i] = turned;
    }
}

/* One sweep of Jacobi rotations; false once there is nothing left to turn. */
CP_HOT static bool jacobi_sweep(float *matrix, int order, float *vectors) {
    bool turned = false;
    for (int p = 0; p < order; p++) {
        for (int q = p + 1; q < order; q++) {
            float off = matrix[p * order + q], first = matrix[p * order + p], second = matrix[q * order + q];
            if (!(fabsf(off) > 1e-4f * sqrtf(fabsf(first)) * sqrtf(fabsf(second)) + CP_TINY)) continue;
            float ratio = (second - first) / (2 * off);
            float tangent = copysignf(1, ratio) / (fabsf(ratio) + sqrtf(ratio * ratio + 1));
            float cosine = 1 / sqrtf(tangent * tangent + 1), sine = tangent * cosine;
            rotate(matrix + p * order, matrix + q * order, order, cosine, sine);
            rotate(vectors + p * order, vectors + q * order, order, cosine, sine);
            matrix[p * order + p] = first - tangent * off;
            matrix[q * order + q] = second + tangent * off;
            matrix[p * order + q] = matrix[q * order + p] = 0;
            for (int i = 0; i < order; i++) {
                matrix[i * order + p] = matrix[p * order + i];
                matrix[i * order + q] = matrix[q * order + i];
            }
            turned = true;
        }
    }
    return turned;
}

void cp_eigen(float *matrix, int order, float *values, float *vectors) {
    cp_zero(vectors, order * order);
    for (int n = 0; n < order; n++) vectors[n * order + n] = 1;
    for (int sweep = 0; sweep < 12 && jacobi_sweep(matrix, order, vectors);) sweep++;
    for (int n = 0; n < order; n++) values[n] = matrix[n * order + n];
    for (int n = 0; n < order; n++) {
        int largest = n;
        for (int other = n + 1; other < order; other++)
            if (values[other] > values[largest]) largest = other;
        if (largest == n) continue;
        float value = values[n];
        values[n] = values[largest];
        values[largest] = value;
        rotate(vectors + n * order, vectors + largest * order, order, 0, 1);
    }
}

CP_HOT void cp_cholesky(float *matrix, int order, float ridge) {
    for (int row = 0; row < order; row++) {
        float *lower = matrix + row * order;
        for (int column = 0; column <= row; column++) {
            const float *above = matrix + column * order;
            float known = 0;
#pragma omp simd reduction(+ : known)
            for (int i = 0; i < column; i++) known += lower[i] * above[i];
            if (column < row)
                lower[column] = (lower[column] - known) / above[column];
            else
                lower[row] = sqrtf(cp_max(lower[row] - known, 0) + ridge * lower[row] + CP_TINY);
        }
    }
}

CP_HOT void cp_cholesky_solve(const float *factor, int order, float *vector) {
    for (int row = 0; row < order; row++) {
        float known = 0;
#pragma omp simd reduction(+ : known)
        for (int i = 0; i < row; i++) known += factor[row * order + i] * vector[i];
        vector[row] = (vector[row] - known) / factor[row * order + row];
    }
    for (int row = order - 1; row >= 0; row--) {
        float solved = vector[row] /= factor[row * order + row];
#pragma omp simd
        for (int i = 0; i < row; i++) vector[i] -= solved * factor[row * order + i];
    }
}
