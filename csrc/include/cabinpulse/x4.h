/* Part of cabinpulse.h: the X4 radar on SPI. A frame must be read before the next sweep ends, 2.5 ms later at 400
 * frames a second, and takes about 25 bus calls; that is why this part is in C. */

typedef enum {
    CP_X4_BUS_FAILED = -10,
    CP_X4_NO_ANSWER = -11,
    CP_X4_NO_FRAMES = -12,
    CP_X4_BAD_COUNTER = -13,
    CP_X4_FROZEN = -14,
} cp_x4_status;

enum { CP_X4_MAX_BINS = 188 };

/* What a port supplies. The first three give a negative number if they fail. */
typedef struct {
    void *context;
    /* One chip-select period; afterwards the clock stays still for `pause_us`. */
    int (*transfer)(void *context, const uint8_t *sent, uint8_t *received, int count, int pause_us);
    /* Returns at a rising edge of the data-ready line, or after the time-out. */
    int (*wait_for_edge)(void *context, double timeout_s);
    /* The level of that line: 0 or 1. */
    int (*is_ready)(void *context);
    double (*now_s)(void *context);
} cp_x4_bus;

/* The port for Linux, on an open spidev and a GPIO line request for rising edges; both stay the caller's.
 * NULL on other systems. */
cp_x4_bus *cp_x4_linux_create(int spi_descriptor, int ready_descriptor);
void cp_x4_linux_destroy(cp_x4_bus *bus);

/* The mailbox of the chip's 8051. `space` is 0 for PIF, 1 for XIF, 2 for variables and 3 for actions. After a failure
 * the chip must be powered down and started again. */
int cp_x4_write(const cp_x4_bus *bus, int space, int address, int value);
int cp_x4_read(const cp_x4_bus *bus, int space, int address);

/* The read loop, for baseband frames. One thread steps or runs it; one other may use the remaining functions. */
typedef struct cp_x4_reader cp_x4_reader;
typedef struct {
    int64_t frames;
    int64_t lost;         /* never stored, for any cause */
    int64_t torn;         /* overwritten while being read; counted as lost too */
    int64_t missed_edges; /* found by the line's level after a time-out */
    double fps;           /* the chip's counter against the port's clock; 0 until known */
} cp_x4_counts;

/* `scale` turns the chip's counters into samples. The ring holds `capacity` frames. */
cp_x4_reader *cp_x4_reader_create(const cp_x4_bus *bus, int bins, double scale, double fps, int capacity);
void cp_x4_reader_destroy(cp_x4_reader *reader);
/* Waits about one frame period, and reads a frame if there is one. */
int cp_x4_reader_step(cp_x4_reader *reader);
/* Steps until a failure or cp_x4_reader_stop. */
int cp_x4_reader_run(cp_x4_reader *reader);
void cp_x4_reader_stop(cp_x4_reader *reader);
/* Moves up to `most` frames to frames[][bins][2], with their rising numbers, and gives how many. */
int cp_x4_reader_take(cp_x4_reader *reader, float *frames, int64_t *numbers, int most);
int cp_x4_reader_count(cp_x4_reader *reader, cp_x4_counts *counts);

/* An emulated X4 behind a port. It runs any program with the length and first byte of version 8 or 11. */
typedef struct cp_x4_emulator cp_x4_emulator;
typedef enum {
    CP_X4_HEALTHY,
    CP_X4_BUS_LOW,
    CP_X4_BUS_HIGH,
    CP_X4_RECEIVER_DEAD,
    CP_X4_MISS_EDGE, /* once, like those below */
    CP_X4_WAKE_LATE,
    CP_X4_READ_LATE,
} cp_x4_fault;

/* The scene has frames of `bins` bins from the board's offset on, at `scene_fps`, from the time of this call; the
 * newest `capacity` are kept. Without `real_time`, time passes only through the port's calls. */
cp_x4_emulator *cp_x4_emulator_create(int bins, double scene_fps, int capacity, double spi_hz, int real_time);
void cp_x4_emulator_destroy(cp_x4_emulator *chip);
const cp_x4_bus *cp_x4_emulator_bus(cp_x4_emulator *chip);
int cp_x4_emulator_enable(cp_x4_emulator *chip, int level);
int cp_x4_emulator_sleep(cp_x4_emulator *chip, double seconds);
/* Why a transfer failed; empty if none has since the chip was enabled. */
const char *cp_x4_emulator_refusal(const cp_x4_emulator *chip);
/* Another thread may call these two. A frame that starts with NaN is an outage of the receiver. */
int cp_x4_emulator_feed(cp_x4_emulator *chip, const float *frames, int count);
int cp_x4_emulator_fail(cp_x4_emulator *chip, int fault);
