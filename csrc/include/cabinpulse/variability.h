/* Part of cabinpulse.h: heart-rate variability. */
