/* The cars at the chargers: their queues, their cabinets and the stages of their taper. */
#pragma once

#include "sharing.h"

enum { STAGES = 4, NO_CAR = -1 };

/* A car that finishes or leaves this soon after another event goes first: the gap is rounding. */
static const double ROUNDING_HOURS = 1e-9;

/* One class's chargers. Cars queue once `most_charging` of them have a port. */
typedef struct {
    int64_t most_charging, cabinets, ports_per_cabinet, last_cabinet_ports;
    double cabinet_kw;
} Chargers;

typedef struct {
    int64_t cars, groups;
    const Chargers *const *chargers; /* by group */
    const int64_t *group;
    const double *rank, *arrival_h, *energy_kwh;
    const double *stage_kw, *floor_kwh; /* by car and stage: its power, and what is left after it */
} Demand;

typedef struct {
    int64_t charging, queued, first_queued, last_queued;
    int64_t *cars_in; /* by cabinet */
} Group;

typedef struct {
    int64_t *cabinet; /* its entry in `cars_in`, if it has one */
    int64_t stage, next_queued;
} Car;

typedef struct {
    const Demand *demand;
    Sharing sharing;
    Group *groups;
    Car *cars;
    Claim *claim_room;
    int64_t *places, *cabinet_room;
} Forecourt;

bool build_forecourt(Forecourt *court, const Demand *demand);
void free_forecourt(Forecourt *court);
void clear_forecourt(Forecourt *court);
bool has_free_port(const Forecourt *court, int64_t car);
void join_queue(Forecourt *court, int64_t car);
int64_t leave_queue(Forecourt *court, int64_t group);
void plug_in(Forecourt *court, int64_t car, double left_kwh);
void unplug(Forecourt *court, int64_t place);
bool begin_next_stage(Forecourt *court, int64_t place);
double lacking_kwh(const Forecourt *court, int64_t place);
