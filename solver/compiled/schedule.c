/* When one class's cars charge if their ports and cabinets are the only limit. */
#include <stdlib.h>

#include "forecourt.h"

/* From this hour the car draws this power. It draws none once it has left. */
typedef struct {
    double car, hour, power_kw;
} Change;

typedef struct {
    Forecourt court;
    int64_t next_car;
    double now_h;
} Schedule;

EXPORT void free_schedule(Schedule *schedule) {
    if (schedule) free_forecourt(&schedule->court);
    free(schedule);
}

EXPORT Schedule *new_schedule(const Demand *demand) {
    Schedule *schedule = calloc(1, sizeof(Schedule));
    if (schedule && build_forecourt(&schedule->court, demand)) return schedule;
    free_schedule(schedule);
    return NULL;
}

/* Note the power of every car in this car's cabinet. Returns the next free row. */
static Change *note_cabinet(const Schedule *schedule, int64_t car, Change *row) {
    const Forecourt *court = &schedule->court;
    for (int64_t i = 0; i < court->sharing.count; i++) {
        const Claim *claim = &court->sharing.claims[i];
        if (court->cars[claim->car].cabinet == court->cars[car].cabinet)
            *row++ = (Change){claim->car, schedule->now_h, claim->want_kw};
    }
    return row;
}

static Change *start_charging(Schedule *schedule, int64_t car, Change *row) {
    plug_in(&schedule->court, car, schedule->court.demand->energy_kwh[car]);
    return note_cabinet(schedule, car, row);
}

static Change *claim_met(Schedule *schedule, int64_t place, Change *row) {
    Forecourt *court = &schedule->court;
    int64_t car = court->sharing.claims[place].car;
    if (begin_next_stage(court, place)) return note_cabinet(schedule, car, row);
    unplug(court, place);
    *row++ = (Change){car, schedule->now_h, 0};
    row = note_cabinet(schedule, car, row);
    int64_t next = leave_queue(court, court->demand->group[car]);
    return next == NO_CAR ? row : start_charging(schedule, next, row);
}

/* Go on while the rows last. Returns how many were written, which is 0 at the end. */
EXPORT int64_t run_schedule(Schedule *schedule, Change *rows, int64_t room) {
    Forecourt *court = &schedule->court;
    const Demand *demand = court->demand;
    Change *row = rows;
    while (row - rows + 2 * court->sharing.count < room) { /* an event may change two cabinets */
        int64_t place, car = schedule->next_car;
        share_power(&court->sharing, INFINITY);
        double met_h = schedule->now_h + greater(hours_until_met(&court->sharing, &place), 0);
        double arrival_h = car < demand->cars ? demand->arrival_h[car] : INFINITY;
        if (place < 0 && car == demand->cars) break;
        double next_h = lesser(met_h, arrival_h);
        charge_for(&court->sharing, next_h - schedule->now_h);
        schedule->now_h = next_h;
        if (place >= 0 && (car == demand->cars || met_h <= arrival_h + ROUNDING_HOURS)) {
            row = claim_met(schedule, place, row);
        } else {
            schedule->next_car++;
            if (has_free_port(court, car)) row = start_charging(schedule, car, row);
            else join_queue(court, car);
        }
    }
    return row - rows;
}
