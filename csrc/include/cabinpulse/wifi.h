/* Part of cabinpulse.h: breathing from Wi-Fi. */
