#ifndef CP_MONITOR_H
#define CP_MONITOR_H

#include "monitor/occupant.h"

struct cp_monitor {
    cp_arena arena;
    cp_frontend front;
    cp_car_signals car;
    cp_tracker tracker;
    cp_scratch scratch;
    cp_person people[CP_MAX_OCCUPANTS]; /* of the tracks */
    bool skips_hearts;
};

/* By an occupant's id; NULL if there is none. */
const cp_track *cp_track_of(const cp_monitor *monitor, int id);
const cp_person *cp_person_of(const cp_monitor *monitor, int id);

#endif
