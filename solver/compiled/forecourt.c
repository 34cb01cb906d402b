#include "forecourt.h"

#include <stdlib.h>
#include <string.h>

static const double ROUNDING_KWH = 1e-7;

/* Returns false if memory is short. It must be freed either way. */
bool build_forecourt(Forecourt *court, const Demand *demand) {
    int64_t cabinets = 0;
    for (int64_t i = 0; i < demand->groups; i++) cabinets += demand->chargers[i]->cabinets;
    /* Whatever the input, a spell takes a car at most twice: when it opens, and by an entry. */
    int64_t most_claims = 2 * demand->cars + 1;
    *court = (Forecourt){
        .demand = demand,
        .groups = calloc(demand->groups + 1, sizeof(Group)),
        .cars = calloc(demand->cars + 1, sizeof(Car)),
        .claim_room = malloc(most_claims * sizeof(Claim)),
        .places = malloc(most_claims * sizeof(int64_t)),
        .cabinet_room = calloc(cabinets + 1, sizeof(int64_t)),
    };
    if (!court->groups || !court->cars) return false;
    if (!court->claim_room || !court->places || !court->cabinet_room) return false;
    clear_forecourt(court);
    return true;
}

void free_forecourt(Forecourt *court) {
    free(court->groups);
    free(court->cars);
    free(court->claim_room);
    free(court->places);
    free(court->cabinet_room);
}

void clear_forecourt(Forecourt *court) {
    court->sharing = (Sharing){.claims = court->claim_room};
    int64_t *cars_in = court->cabinet_room;
    for (int64_t i = 0; i < court->demand->groups; i++) {
        court->groups[i] = (Group){.cars_in = cars_in};
        memset(cars_in, 0, court->demand->chargers[i]->cabinets * sizeof(int64_t));
        cars_in += court->demand->chargers[i]->cabinets;
    }
}

bool has_free_port(const Forecourt *court, int64_t car) {
    int64_t group = court->demand->group[car];
    return court->groups[group].charging < court->demand->chargers[group]->most_charging;
}

void join_queue(Forecourt *court, int64_t car) {
    Group *group = &court->groups[court->demand->group[car]];
    if (group->queued++) court->cars[group->last_queued].next_queued = car;
    else group->first_queued = car;
    group->last_queued = car;
}

/* The car at the head of a group's queue, or NO_CAR. */
int64_t leave_queue(Forecourt *court, int64_t group) {
    Group *queue = &court->groups[group];
    if (!queue->queued) return NO_CAR;
    int64_t car = queue->first_queued;
    queue->first_queued = court->cars[car].next_queued;
    queue->queued--;
    return car;
}

static double stage_kw(const Forecourt *court, int64_t car) {
    return court->demand->stage_kw[car * STAGES + court->cars[car].stage];
}

/* The energy that a car will still lack at the end of its stage. */
static double floor_kwh(const Forecourt *court, int64_t car) {
    int64_t stage = court->cars[car].stage;
    return stage < STAGES - 1 ? court->demand->floor_kwh[car * STAGES + stage] : 0;
}

double lacking_kwh(const Forecourt *court, int64_t place) {
    const Claim *claim = &court->sharing.claims[place];
    return claim->left_kwh + floor_kwh(court, claim->car);
}

/* Drivers choose the cabinet with the fewest cars. The last may have fewer ports, all taken. */
static int64_t *free_cabinet(const Chargers *chargers, int64_t *cars_in) {
    int64_t last = chargers->cabinets - 1, best = 0;
    for (int64_t i = 1; i < last; i++)
        if (cars_in[i] < cars_in[best]) best = i;
    int64_t in_last = cars_in[last];
    if (in_last >= chargers->last_cabinet_ports) in_last += chargers->ports_per_cabinet;
    return &cars_in[in_last < cars_in[best] ? last : best];
}

/* Share the cabinet of this car equally, with what one cannot take going to the others. */
static void share_cabinet(Forecourt *court, int64_t car) {
    Sharing *sharing = &court->sharing;
    const int64_t *cabinet = court->cars[car].cabinet;
    int64_t count = 0, *places = court->places;
    for (int64_t i = 0; i < sharing->count && count < *cabinet; i++)
        if (court->cars[sharing->claims[i].car].cabinet == cabinet) places[count++] = i;
    if (!count) return;
    /* Raise the level until no more cars fit under it. */
    double level_kw = 0;
    for (int64_t above = count + 1;;) {
        double left_kw = court->demand->chargers[court->demand->group[car]]->cabinet_kw;
        int64_t still_above = 0;
        for (int64_t i = 0; i < count; i++) {
            double want_kw = stage_kw(court, sharing->claims[places[i]].car);
            if (want_kw > level_kw) still_above++;
            else left_kw -= want_kw;
        }
        if (still_above == 0 || still_above >= above) break;
        above = still_above;
        level_kw = left_kw / above;
    }
    for (int64_t i = 0; i < count; i++) {
        double want_kw = stage_kw(court, sharing->claims[places[i]].car);
        change_want(sharing, places[i], lesser(want_kw, level_kw));
    }
    sort_claims(sharing, places[0], places[count - 1]);
}

void plug_in(Forecourt *court, int64_t car, double left_kwh) {
    const Demand *demand = court->demand;
    const Chargers *chargers = demand->chargers[demand->group[car]];
    Group *group = &court->groups[demand->group[car]];
    Car *one = &court->cars[car];
    one->stage = 0;
    while (floor_kwh(court, car) > 0 && floor_kwh(court, car) >= left_kwh - ROUNDING_KWH)
        one->stage++;
    group->charging++;
    add_claim(&court->sharing, (Claim){.rank = demand->rank[car], .want_kw = stage_kw(court, car),
                                       .left_kwh = left_kwh - floor_kwh(court, car), .car = car});
    if (chargers->cabinets) {
        one->cabinet = free_cabinet(chargers, group->cars_in);
        ++*one->cabinet;
        share_cabinet(court, car);
    }
}

void unplug(Forecourt *court, int64_t place) {
    int64_t car = court->sharing.claims[place].car;
    remove_claim(&court->sharing, place);
    court->groups[court->demand->group[car]].charging--;
    if (court->cars[car].cabinet) {
        --*court->cars[car].cabinet;
        share_cabinet(court, car);
    }
}

/* For a claim that is met. Returns false if the car has all its energy. */
bool begin_next_stage(Forecourt *court, int64_t place) {
    Claim *claim = &court->sharing.claims[place];
    int64_t car = claim->car;
    double left_kwh = floor_kwh(court, car);
    if (!(left_kwh > 0)) return false;
    court->cars[car].stage++;
    claim->left_kwh = left_kwh - floor_kwh(court, car);
    if (court->cars[car].cabinet) {
        share_cabinet(court, car);
    } else {
        change_want(&court->sharing, place, stage_kw(court, car));
        sort_claims(&court->sharing, place, place);
    }
    return true;
}
