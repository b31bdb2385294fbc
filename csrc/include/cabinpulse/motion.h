/* Part of cabinpulse.h: the motion gate. Time is cut into slots of about half a second. */

enum { CP_MAX_SLOTS = 256 };
typedef enum { CP_SLOT_CLEAN, CP_SLOT_MOVING, CP_SLOT_GAP } cp_slot_state;

/* frames[count][bins][2] -> power[slots][bins], the mean square of the steps from frame to frame in each slot. */
int cp_motion_measure(const float *frames, int count, int bins, int slots, float *power);

/* Writes a cp_slot_state for each row of power[slots][bins], from the sum over bins `first` to `last` against its
 * usual level. A row of NaN is a gap. */
int cp_motion_judge(const float *power, int slots, int bins, int first, int last, uint8_t *states);
