/* Part of cabinpulse.h: error codes. */

typedef enum {
    CP_OK = 0,
    CP_BAD_ARGUMENT = -1,
    CP_NOT_FINITE = -2,
} cp_status;
