/* From packets at uneven times to rows at CP_CSI_RATE_HZ. Each packet is matched to a sender, freed of gain and phase
 * jumps, and averaged with the others of its tenth of a second into a point. The rows are interpolated between points.
 */
#include "internal.h"

#define MAX_ANTENNAS 8
#define MAX_GROUPS 32
#define WANTED_COLUMNS 300
#define SENDERS 4
#define KEPT_POINTS (CP_CSI_DELAY_ROWS + 1)
/* A packet is a sender's if its mean square distance from that sender's profile is under this many variances. */
#define MOST_VARIANCES 9.0f
#define LEAST_VARIANCE 0.004f

/* Known by the profile of its amplitudes over antennas and subcarriers, which differs from place to place. */
typedef struct {
    float *profile;
    float variance;       /* of its packets about the profile */
    float recent_packets; /* a count that halves each second */
} sender;

struct cp_csi {
    int receivers, transmitters, subcarriers, groups, pairs;
    int width;  /* values for each antenna or pair */
    int levels; /* columns, one for each antenna if they are wanted and there are several */
    int columns, busiest, order[MAX_ANTENNAS];
    sender senders[SENDERS];
    float *memory, *amplitudes, antenna_levels[MAX_ANTENNAS];
    /* Complex, for each pair: this packet's products, their recent mean, and the smoothed value whose angle is
     * `phases`. */
    float *products, *mean_products, *references, *phases;
    /* The packets of one tenth of a second are summed into a point. */
    float *sums, sum_s;
    int summed;
    float *points, points_s[KEPT_POINTS + CP_CSI_RATE_HZ];
    int point_count;
};

static float *take(float **memory, int count) { return (*memory += count) - count; }

static cp_csi *create(int receivers, int transmitters, int subcarriers, bool with_levels) {
    if (receivers < 1 || receivers > MAX_ANTENNAS || transmitters < 1 || transmitters > MAX_ANTENNAS ||
        subcarriers < 1 || subcarriers > 1 << 16)
        return NULL;
    int pairs = receivers > 2 ? receivers : receivers - 1, chains = (receivers + pairs) * transmitters;
    int groups = cp_imin(cp_imin(WANTED_COLUMNS / chains, MAX_GROUPS), subcarriers), width = transmitters * groups;
    int levels = with_levels && receivers > 1 ? receivers : 0, columns = chains * groups + levels;
    cp_csi *csi = calloc(1, sizeof *csi);
    float *memory = cp_floats((SENDERS + 10 + KEPT_POINTS + CP_CSI_RATE_HZ) * columns);
    if (!csi || !memory) {
        free(csi);
        free(memory);
        return NULL;
    }
    *csi = (cp_csi){receivers, transmitters, subcarriers, groups, pairs, width, levels, columns, .memory = memory};
    for (int n = 0; n < SENDERS; n++) csi->senders[n].profile = take(&memory, columns);
    csi->amplitudes = take(&memory, columns), csi->phases = take(&memory, columns);
    csi->products = take(&memory, 2 * columns), csi->mean_products = take(&memory, 2 * columns);
    csi->references = take(&memory, 2 * columns), csi->sums = take(&memory, 2 * columns);
    csi->points = memory;
    return csi;
}

cp_csi *cp_csi_create(int receivers, int transmitters, int subcarriers) {
    return create(receivers, transmitters, subcarriers, false);
}

cp_csi *cp_csi_create_with_levels(int receivers, int transmitters, int subcarriers) {
    return create(receivers, transmitters, subcarriers, true);
}

void cp_csi_destroy(cp_csi *csi) {
    if (csi) free(csi->memory);
    free(csi);
}

int cp_csi_columns(const cp_csi *csi) { return csi ? csi->columns : CP_BAD_ARGUMENT; }

int cp_csi_phase_columns(const cp_csi *csi) { return csi ? csi->pairs * csi->width : CP_BAD_ARGUMENT; }

CP_INLINE int group_start(const cp_csi *csi, int group) { return group * csi->subcarriers / csi->groups; }

/* Fills `amplitudes` and `antenna_levels`, and returns the gain that brings the packet near 1; 0 for a packet that is
 * of no use. */
static float measure_amplitudes(cp_csi *csi, const float *packet) {
    int count = 0;
    for (int chain = 0; chain < csi->receivers * csi->transmitters; chain++, packet += 2 * csi->subcarriers) {
        for (int group = 0; group < csi->groups; group++) {
            int from = 2 * group_start(csi, group), to = 2 * group_start(csi, group + 1);
            double power = 0;
            for (int i = from; i < to; i++) power += (double)packet[i] * (double)packet[i];
            csi->amplitudes[count++] = (float)sqrt(power / (to - from));
        }
    }
    float gain = (float)count / cp_sum(csi->amplitudes, count);
    if (!isnormal(gain)) return 0;
    cp_scale(csi->amplitudes, gain, count);
    /* Each antenna may have a gain control of its own, so its level is kept apart from the shape of its amplitudes. */
    for (int antenna = 0; antenna < csi->receivers; antenna++) {
        float *own = csi->amplitudes + antenna * csi->width;
        csi->antenna_levels[antenna] = sqrtf((cp_dot(own, own, csi->width) + 1e-12f) / (float)csi->width);
        cp_scale(own, 1 / csi->antenna_levels[antenna], csi->width);
    }
    return gain;
}

static float distance(const cp_csi *csi, const sender *known, int antenna, int chain) {
    const float *a = known->profile + antenna * csi->width, *b = csi->amplitudes + chain * csi->width;
    float sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int i = 0; i < csi->width; i++) sum += (a[i] - b[i]) * (a[i] - b[i]);
    return sum / (float)(csi->receivers * csi->width);
}

/* How far the packet is from a sender's profile. Writes order[antenna], the receive chain that has each antenna,
 * which is its own unless another order fits far better. */
static float match_antennas(const cp_csi *csi, const sender *known, int *order) {
    float straight = 0, swapped = 0;
    int other[MAX_ANTENNAS], taken = 0;
    for (int antenna = 0; antenna < csi->receivers; antenna++)
        straight += distance(csi, known, antenna, order[antenna] = antenna);
    if (straight < cp_max(3 * known->variance, LEAST_VARIANCE)) return straight;
    for (int antenna = 0; antenna < csi->receivers; antenna++) {
        float least = INFINITY;
        for (int chain = 0; chain < csi->receivers; chain++) {
            float off = taken >> chain & 1 ? INFINITY : distance(csi, known, antenna, chain);
            if (off < least) least = off, other[antenna] = chain;
        }
        swapped += least, taken |= 1 << other[antenna];
    }
    if (swapped > 0.3f * straight) return straight;
    memcpy(order, other, (size_t)csi->receivers * sizeof *order);
    return swapped;
}

/* Credits the packet to a sender, new or known, sets `order`, and says whether that sender is the busiest. */
static bool is_from_busiest_sender(cp_csi *csi) {
    int found = -1, idlest = csi->busiest ? 0 : 1;
    float off = 0;
    for (int n = 0; n < SENDERS && found < 0; n++) {
        int index = (csi->busiest + n) % SENDERS;
        const sender *known = &csi->senders[index];
        if (n && known->recent_packets < csi->senders[idlest].recent_packets) idlest = index;
        if (known->recent_packets <= 0) continue;
        off = match_antennas(csi, known, csi->order);
        if (off < MOST_VARIANCES * cp_max(known->variance, LEAST_VARIANCE)) found = index;
    }
    sender *own = &csi->senders[found < 0 ? idlest : found];
    float share = found < 0 ? 1 : 0.3f;
    if (found < 0) {
        *own = (sender){own->profile, 2 * LEAST_VARIANCE, 0};
        for (int antenna = 0; antenna < csi->receivers; antenna++) csi->order[antenna] = antenna;
    } else {
        own->variance += 0.1f * (off - own->variance);
    }
    cp_scale(own->profile, 1 - share, csi->receivers * csi->width);
    for (int antenna = 0; antenna < csi->receivers; antenna++)
        cp_add_scaled(own->profile + antenna * csi->width, csi->amplitudes + csi->order[antenna] * csi->width, share,
                      csi->width);
    if (++own->recent_packets > 2 * csi->senders[csi->busiest].recent_packets) csi->busiest = (int)(own - csi->senders);
    return own == &csi->senders[csi->busiest];
}

/* products = a conj(b) for each group, turned back by the quarter turns that set it apart from its recent mean. */
static void conjugate_multiply(const cp_csi *csi, const float *a, const float *b, float gain, float *mean_products,
                               float *products) {
    float in_phase = 0, quadrature = 0, *out = products;
    for (int chain = 0; chain < csi->transmitters; chain++, a += 2 * csi->subcarriers, b += 2 * csi->subcarriers) {
        for (int group = 0; group < csi->groups; group++, out += 2) {
            out[0] = out[1] = 0;
            for (int i = 2 * group_start(csi, group); i < 2 * group_start(csi, group + 1); i += 2) {
                float real = gain * a[i], imag = gain * a[i + 1], other_real = gain * b[i],
                      other_imag = gain * b[i + 1];
                out[0] += real * other_real + imag * other_imag;
                out[1] += imag * other_real - real * other_imag;
            }
        }
    }
    for (int i = 0; i < 2 * csi->width; i += 2) {
        in_phase += products[i] * mean_products[i] + products[i + 1] * mean_products[i + 1];
        quadrature += products[i + 1] * mean_products[i] - products[i] * mean_products[i + 1];
    }
    bool is_quarter_turn = fabsf(quadrature) > fabsf(in_phase);
    float cosine = is_quarter_turn ? 0
                   : in_phase < 0  ? -1.0f
                                   : 1,
          sine = is_quarter_turn ? copysignf(1, quadrature) : 0;
    for (int i = 0; i < 2 * csi->width; i += 2) {
        float real = products[i] * cosine + products[i + 1] * sine;
        products[i + 1] = products[i + 1] * cosine - products[i] * sine;
        products[i] = real;
    }
    cp_scale(mean_products, 0.7f, 2 * csi->width);
    cp_add_scaled(mean_products, products, 0.3f, 2 * csi->width);
}

static void add_packet(cp_csi *csi, const float *packet, float gain, float time_s) {
    int width = csi->width, stride = 2 * csi->transmitters * csi->subcarriers;
    for (int antenna = 0; antenna < csi->receivers; antenna++)
        cp_add_scaled(csi->sums + antenna * width, csi->amplitudes + csi->order[antenna] * width, 1, width);
    float *level_sums = csi->sums + csi->receivers * width, *product_sums = level_sums + csi->levels;
    for (int antenna = 0; antenna < csi->levels; antenna++)
        level_sums[antenna] += csi->antenna_levels[csi->order[antenna]];
    for (int pair = 0; pair < csi->pairs; pair++) {
        const float *a = packet + csi->order[pair] * stride,
                    *b = packet + csi->order[(pair + 1) % csi->receivers] * stride;
        conjugate_multiply(csi, a, b, gain, csi->mean_products + 2 * pair * width, csi->products);
        cp_add_scaled(product_sums + 2 * pair * width, csi->products, 1, 2 * width);
    }
    csi->sum_s += time_s, csi->summed++;
}

CP_INLINE float angle_between(const float *to, const float *from) {
    return atan2f(to[1] * from[0] - to[0] * from[1], to[0] * from[0] + to[1] * from[1] + CP_TINY);
}

static void close_point(cp_csi *csi) {
    if (!csi->summed) return;
    int amplitudes = csi->receivers * csi->width + csi->levels;
    float *point = csi->points + csi->point_count * csi->columns;
    for (int i = 0; i < amplitudes; i++) point[i] = csi->sums[i] / (float)csi->summed;
    /* Unwrapping follows a smoothed reference, so that one noisy point cannot slip a whole turn. */
    for (int i = 0; i < csi->pairs * csi->width; i++) {
        const float *now = csi->sums + amplitudes + 2 * i;
        float *reference = csi->references + 2 * i, moved[2];
        for (int part = 0; part < 2; part++) moved[part] = 0.6f * reference[part] + now[part] / (float)csi->summed;
        point[amplitudes + i] = csi->phases[i] + angle_between(now, reference);
        csi->phases[i] += angle_between(moved, reference);
        cp_copy(reference, moved, 2);
    }
    csi->points_s[csi->point_count++] = csi->sum_s / (float)csi->summed;
    cp_zero(csi->sums, 2 * csi->columns);
    csi->sum_s = 0, csi->summed = 0;
}

static void write_rows(const cp_csi *csi, float *rows) {
    cp_zero(rows, CP_CSI_RATE_HZ * csi->columns);
    for (int row = 0, before = 0; row < CP_CSI_RATE_HZ && csi->point_count; row++, rows += csi->columns) {
        float time_s = (float)(row - CP_CSI_DELAY_ROWS) / CP_CSI_RATE_HZ;
        while (before + 1 < csi->point_count && csi->points_s[before + 1] <= time_s) before++;
        int after = cp_imin(before + 1, csi->point_count - 1);
        float apart_s = cp_max(csi->points_s[after] - csi->points_s[before], 1e-3f);
        float share = cp_min(cp_max((time_s - csi->points_s[before]) / apart_s, 0), 1);
        cp_add_scaled(rows, csi->points + before * csi->columns, 1 - share, csi->columns);
        cp_add_scaled(rows, csi->points + after * csi->columns, share, csi->columns);
    }
}

int cp_csi_run(cp_csi *csi, const float *packets, const float *times_s, int count, float *rows) {
    if (!csi || !rows || count < 0 || (count && (!packets || !times_s))) return CP_BAD_ARGUMENT;
    for (int n = 0; n < count; n++)
        if (!(times_s[n] >= (n ? times_s[n - 1] : 0) && times_s[n] <= 1)) return CP_BAD_ARGUMENT;
    int used = 0, tenth = 0;
    for (int n = 0; n < count; n++, packets += 2 * csi->receivers * csi->transmitters * csi->subcarriers) {
        int own_tenth = cp_imin((int)(times_s[n] * CP_CSI_RATE_HZ), CP_CSI_RATE_HZ - 1);
        if (own_tenth != tenth) close_point(csi);
        tenth = own_tenth;
        float gain = measure_amplitudes(csi, packets);
        if (gain > 0 && is_from_busiest_sender(csi)) add_packet(csi, packets, gain, times_s[n]), used++;
    }
    close_point(csi);
    write_rows(csi, rows);

    int kept = cp_imin(csi->point_count, KEPT_POINTS), dropped = csi->point_count - kept;
    cp_copy(csi->points, csi->points + dropped * csi->columns, kept * csi->columns);
    for (int n = 0; n < kept; n++) csi->points_s[n] = csi->points_s[dropped + n] - 1;
    csi->point_count = kept;
    for (int n = 0; n < SENDERS; n++) csi->senders[n].recent_packets *= 0.5f;
    return used;
}
