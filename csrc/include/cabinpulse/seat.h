/* Part of cabinpulse.h: heartbeats from the seat. */
