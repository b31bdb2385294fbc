#include "fuzz.h"

void fuzz_wifi(void) {
    int receivers = size_in(1, 4), transmitters = size_in(1, 3), subcarriers = size_in(1, 70);
    cp_csi *csi = cp_csi_create_with_levels(receivers, transmitters, subcarriers);
    cp_csi_destroy(cp_csi_create(wild_int(1, 9), wild_int(1, 9), wild_int(1, 9)));
    for (int second = 0; csi && second < 3; second++) {
        int count = size_in(0, 40);
        float *times_s = samples(count), *packets = samples(2 * count * receivers * transmitters * subcarriers);
        if (any() % 4)
            for (int i = 0; i < count; i++) times_s[i] = (float)i / (float)count;
        REQUIRE(cp_csi_run(csi, packets, times_s, count, samples(CP_CSI_RATE_HZ * cp_csi_columns(csi))) <= count);
    }
    REQUIRE(cp_csi_phase_columns(csi) <= cp_csi_columns(csi));
    cp_csi_destroy(csi);

    int columns = size_in(1, 40), count = size_in(1, 420);
    cp_breathing_rhythm rhythm;
    cp_subcarriers *choice = cp_subcarriers_create(columns);
    cp_subcarriers_choose(choice, samples(count * columns), count, samples(columns), &rhythm);
    int long_count = size_in(1, 1250);
    float *rates_hz = samples(long_count), rate_hz = wild_float(0, 1.1f);
    if (any() % 4)
        for (int i = 0; i < long_count; i++) rates_hz[i] = rate_hz;
    cp_subcarriers_refine(choice, samples(long_count * columns), rates_hz, long_count, samples(columns));
    cp_subcarriers_destroy(choice);
    cp_subcarriers_destroy(cp_subcarriers_create(wild_int(1, 9)));
    cp_kalman_filter(samples(count), count, wild_float(0, 2), wild_float(0, 2), samples(count));
    cp_kalman_smooth(samples(count), count, wild_float(0, 2), size_in(0, 1), samples(8 * count));
}

void fuzz_seat(void) {
    int rate_hz = size_in(90, 250), capacity = size_in(6, 30) * rate_hz, count = size_in(6 * rate_hz - 1, capacity);
    int sensors = size_in(1, CP_MAX_SEAT_SENSORS + 1);
    float *usable = samples(count);
    if (any() % 4)
        for (int i = 0, gap = size_in(0, count); i < count; i++) usable[i] = i < gap || i > gap + 300;
    cp_seat_result result;
    cp_seat *seat = cp_seat_create(capacity, any() % 16 ? (float)rate_hz : wild_float(0, 300));
    if (cp_seat_run(seat, samples(count * sensors), usable, count, sensors, &result, samples(count)) == CP_OK)
        REQUIRE(result.beat_count >= 0 && result.beat_count <= CP_MAX_BEATS);
    cp_seat_destroy(seat);
}

void fuzz_variability(void) {
    int count = size_in(0, 300), dimensions = size_in(1, 4);
    cp_neighbours_count(samples(dimensions * count), dimensions, count, wild_float(0, 1), room(count, sizeof(int32_t)));
    double *bands = room(3 * count, sizeof(double));
    for (int i = 0; i < 3 * count; i++) bands[i] = i < count ? wild_float(5, 9) : 1;
    cp_banded_solve(bands, count, room(count, sizeof(double)));
}

static double ticks_s;

static int babble(void *context, const uint8_t *sent, uint8_t *received, int count, int pause_us) {
    (void)context, (void)sent, (void)pause_us;
    for (int i = 0; i < count; i++) received[i] = (uint8_t)any();
    return any() % 500 ? 0 : -1;
}

static int wait_at_random(void *context, double timeout_s) { return (void)context, (void)timeout_s, size_in(0, 1); }
static int level_at_random(void *context) { return (void)context, size_in(0, 1); }
static double tick(void *context) { return (void)context, ticks_s += 1e-4; }

/* The driver against a chip that answers with noise, and the emulator against a driver that sends noise. */
void fuzz_x4(void) {
    cp_x4_bus noisy = {NULL, babble, wait_at_random, level_at_random, tick};
    int bins = size_in(1, CP_X4_MAX_BINS + 1), most = size_in(0, 9);
    cp_x4_write(&noisy, wild_int(0, 3), wild_int(0, 255), wild_int(0, 255));
    cp_x4_read(&noisy, wild_int(0, 3), wild_int(0, 255));
    cp_x4_reader *reader = cp_x4_reader_create(&noisy, bins, wild_float(0, 1), wild_float(10, 1000), wild_int(1, 9));
    for (int step = 0; step < 20; step++) cp_x4_reader_step(reader);
    REQUIRE(cp_x4_reader_take(reader, samples(2 * most * bins), room(most, sizeof(int64_t)), most) <= most);
    cp_x4_counts counts;
    cp_x4_reader_count(reader, &counts);
    cp_x4_reader_destroy(reader);

    cp_x4_emulator *chip =
        cp_x4_emulator_create(bins, wild_float(10, 1000), wild_int(1, 50), wild_float(1e6f, 3e7f), 0);
    for (int step = 0; chip && step < 30; step++) {
        const cp_x4_bus *bus = cp_x4_emulator_bus(chip);
        int count = size_in(1, 4);
        uint8_t *sent = room(count, 1);
        for (int i = 0; i < count; i++) sent[i] = (uint8_t)(any() & (i ? 0xFF : 0x9F));
        if (*cp_x4_emulator_refusal(chip)) cp_x4_emulator_enable(chip, 0);
        cp_x4_emulator_enable(chip, 1);
        cp_x4_emulator_sleep(chip, wild_float(0, 0.1f));
        cp_x4_emulator_feed(chip, samples(2 * count * bins), count);
        if (any() % 8 == 0) cp_x4_emulator_fail(chip, wild_int(0, 6));
        bus->transfer(bus->context, sent, room(count, 1), count, size_in(0, 50));
    }
    cp_x4_emulator_destroy(chip);
}
