/* cabinpulse: signal processing for contactless vital signs. This is the one header to include.
 *
 * - Samples are float32. A complex sample is a pair (I, Q). Matrices are row-major.
 * - X_create allocates all that X will need, and gives NULL for a bad argument or no memory.
 *   X_destroy accepts NULL. Nothing else allocates.
 * - A function that can fail returns a negative cp_status.
 * - There is no global state: different objects may be used from different threads.
 */
#ifndef CABINPULSE_H
#define CABINPULSE_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#include "cabinpulse/status.h"

#include "cabinpulse/bus.h"

#include "cabinpulse/bgt60.h"
#include "cabinpulse/breathing.h"
#include "cabinpulse/filters.h"
#include "cabinpulse/heart.h"
#include "cabinpulse/monitor.h"
#include "cabinpulse/motion.h"
#include "cabinpulse/range_fft.h"
#include "cabinpulse/seat.h"
#include "cabinpulse/spectra.h"
#include "cabinpulse/variability.h"
#include "cabinpulse/vmd.h"
#include "cabinpulse/wifi.h"
#include "cabinpulse/x4.h"

#include "cabinpulse/emulators.h"
#include "cabinpulse/released.h"

#ifdef __cplusplus
}
#endif

#endif
