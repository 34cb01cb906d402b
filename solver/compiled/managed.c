/* Run a site with load management, from event to event. managed.py describes the rule. */
#include <stdlib.h>

#include "spell.h"

/* Each array of edges, and the running total, has one more entry than there are steps. */
typedef struct {
    int64_t room_steps;
    const double *room_edges_h, *room_kw;
    /* The battery's course while every car keeps to its schedule. */
    int64_t steps;
    const double *edges_h, *drift_kw, *total_kwh;
    const bool *is_beyond_inverter;
    double charge_kw, discharge_kw, charge_efficiency, discharge_efficiency;
} Supply;

/* From this hour, what the cars want and what there is for them. Both are NaN between spells. */
typedef struct {
    double hour, wanted_kw, supply_kw;
} Event;

typedef struct {
    Spell spell;
    const Supply *supply;
    /* Cars may draw the battery down to a deficit of `open_kwh`. The rest is the reserve. */
    double storage_kwh, open_kwh, deficit_kwh, now_h;
    int64_t step, room_step;
    enum { ON_SCHEDULE, IN_SPELL, ENDED } state;
} Site;

EXPORT void free_site(Site *site) {
    if (!site) return;
    free_forecourt(&site->spell.court);
    free(site->spell.is_late);
    free(site);
}

EXPORT Site *new_site(const Demand *demand, const Timetable *timetable, const Supply *supply,
                      double storage_kwh, double reserve_kwh, double deficit_kwh,
                      double *missed_kwh, double *delay_hours) {
    Site *site = malloc(sizeof(Site));
    if (!site) return NULL;
    *site = (Site){.supply = supply, .storage_kwh = storage_kwh,
                   .open_kwh = storage_kwh - reserve_kwh, .deficit_kwh = deficit_kwh};
    site->spell = (Spell){.timetable = timetable, .missed_kwh = missed_kwh,
                          .delay_hours = delay_hours,
                          .is_late = calloc(demand->cars + 1, sizeof(bool))};
    if (build_forecourt(&site->spell.court, demand) && site->spell.is_late) return site;
    free_site(site);
    return NULL;
}

/* Go to when cars on schedule next lack power, and return whether they do. The deficit is the
   running total of the drift above its lowest point (Lindley, 1952). */
static bool find_shortfall(Site *site) {
    const Supply *supply = site->supply;
    const double *edges_h = supply->edges_h, *total_kwh = supply->total_kwh;
    int64_t step = site->step;
    while (step < supply->steps && edges_h[step + 1] <= site->now_h) step++;
    if (step == supply->steps) return false;
    site->step = step;
    if (site->deficit_kwh > site->open_kwh || supply->is_beyond_inverter[step]) return true;
    double lowest_kwh = total_kwh[step] + supply->drift_kw[step] * (site->now_h - edges_h[step])
                        - site->deficit_kwh;
    for (; step < supply->steps; step++) {
        if (supply->is_beyond_inverter[step]) {
            site->now_h = edges_h[step];
            site->deficit_kwh = lesser(total_kwh[step] - lowest_kwh, site->open_kwh);
            break;
        }
        lowest_kwh = lesser(lowest_kwh, total_kwh[step + 1]);
        double deficit_kwh = total_kwh[step + 1] - lowest_kwh;
        if (deficit_kwh > site->open_kwh + 1e-9) {
            double short_hours = (deficit_kwh - site->open_kwh) / supply->drift_kw[step];
            double start_h = greater(edges_h[step + 1] - short_hours, edges_h[step]);
            site->now_h = greater(site->now_h, start_h);
            site->deficit_kwh = site->open_kwh;
            break;
        }
    }
    site->step = step;
    return step < supply->steps;
}

static void begin_spell(Site *site) {
    const Supply *supply = site->supply;
    while (site->room_step + 1 < supply->room_steps
           && supply->room_edges_h[site->room_step + 1] <= site->now_h)
        site->room_step++;
    open_spell(&site->spell, site->now_h, supply->edges_h[site->step + 1]);
    site->state = IN_SPELL;
}

static double power_for_cars_kw(const Site *site) {
    double room_kw = site->supply->room_kw[site->room_step];
    double most_kw = room_kw + site->supply->discharge_kw;
    if (site->deficit_kwh < site->open_kwh) return most_kw;
    if (room_kw < 0) /* the reserve serves the building alone */
        return site->deficit_kwh < site->storage_kwh ? lesser(most_kw, 0) : room_kw;
    if (site->deficit_kwh == site->open_kwh) return room_kw;
    return greater(room_kw - site->supply->charge_kw, 0);
}

/* Go to the next event, with the cars drawing this power, and deal with it. */
static void advance(Site *site, double drawn_kw) {
    const Supply *supply = site->supply;
    Spell *spell = &site->spell;

    /* The battery's deficit moves in a line until it reaches the reserve, empty or full. */
    double excess_kw = drawn_kw - supply->room_kw[site->room_step];
    double drift_kw = 0, bound_kwh = site->deficit_kwh, bound_h = INFINITY;
    if (excess_kw > 0) {
        drift_kw = excess_kw / supply->discharge_efficiency;
        bound_kwh = site->deficit_kwh < site->open_kwh ? site->open_kwh : site->storage_kwh;
    } else if (excess_kw < 0 && site->deficit_kwh > 0) {
        drift_kw = greater(excess_kw, -supply->charge_kw) * supply->charge_efficiency;
        bound_kwh = site->deficit_kwh > site->open_kwh ? site->open_kwh : 0;
    }
    if (drift_kw != 0) bound_h = site->now_h + (bound_kwh - site->deficit_kwh) / drift_kw;

    int64_t place;
    double met_h = site->now_h + hours_until_met(&spell->court.sharing, &place);
    double departure_h = next_departure_h(spell), entry_h = next_entry_h(spell);
    double room_end_h = supply->room_edges_h[site->room_step + 1];
    double car_event_h = lesser(met_h, lesser(departure_h, entry_h));
    double next_h = lesser(lesser(room_end_h, bound_h), car_event_h);
    if (next_h > site->now_h) {
        charge_for(&spell->court.sharing, next_h - site->now_h);
        site->deficit_kwh += drift_kw * (next_h - site->now_h);
        site->now_h = next_h;
    }

    if (next_h == bound_h || (site->deficit_kwh - bound_kwh) * drift_kw > 0) {
        site->deficit_kwh = bound_kwh;
    } else if (place >= 0 && met_h <= next_h + ROUNDING_HOURS) {
        meet_claim(spell, place, site->now_h);
    } else if (spell->leaver != NO_CAR && departure_h <= next_h + ROUNDING_HOURS) {
        depart(spell, site->now_h);
    } else if (next_h == entry_h && entry_h < room_end_h) {
        enter(spell);
    } else if (site->room_step + 1 < supply->room_steps) {
        site->room_step++;
    } else {
        close_sample(spell, site->now_h);
        site->state = ENDED;
    }
}

/* Go on while the rows last. Returns how many were written, which is 0 at the end. */
EXPORT int64_t run_site(Site *site, Event *rows, int64_t room) {
    Spell *spell = &site->spell;
    Sharing *sharing = &spell->court.sharing;
    int64_t count = 0;
    while (count < room && site->state != ENDED) {
        if (site->state == ON_SCHEDULE) {
            rows[count++] = (Event){site->now_h, NAN, NAN};
            if (find_shortfall(site)) begin_spell(site);
            else site->state = ENDED;
            continue;
        }
        double supply_kw = power_for_cars_kw(site);
        share_power(sharing, supply_kw);
        mark_held_back(spell);
        if (!spell->late && site->now_h >= spell->busy_until_h
            && site->deficit_kwh <= site->open_kwh) {
            site->state = ON_SCHEDULE;
        } else {
            rows[count++] = (Event){site->now_h, sharing->wanted_kw, supply_kw};
            advance(site, lesser(supply_kw, sharing->wanted_kw));
        }
    }
    return count;
}
