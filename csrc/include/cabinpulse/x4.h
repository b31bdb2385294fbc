/* Part of cabinpulse.h: the X4's read loop. */
