#include "spell.h"

static double scheduled_left_kwh(const Timetable *timetable, int64_t car, double now_h) {
    double left_kwh = 0;
    for (int64_t i = timetable->piece_bounds[car]; i < timetable->piece_bounds[car + 1]; i++) {
        double hours = timetable->piece_hours[i];
        hours = lesser(timetable->piece_start_h[i] + hours - now_h, hours);
        if (hours > 0) left_kwh += hours * timetable->piece_kw[i];
    }
    return left_kwh;
}

double next_entry_h(const Spell *spell) {
    bool all_came = spell->next_entry == spell->court.demand->cars;
    return all_came ? INFINITY : spell->timetable->entry_h[spell->next_entry];
}

/* A parked car that is on schedule has its energy before it leaves, so only late ones count. */
double next_departure_h(const Spell *spell) {
    return spell->leaver == NO_CAR ? INFINITY : spell->timetable->departure_h[spell->leaver];
}

static void note_departure(Spell *spell, int64_t car) {
    const Timetable *timetable = spell->timetable;
    if (!timetable->waits[car] && timetable->departure_h[car] < next_departure_h(spell))
        spell->leaver = car;
}

static void mark_late(Spell *spell, int64_t car) {
    if (spell->is_late[car]) return;
    spell->is_late[car] = true;
    spell->late++;
    note_departure(spell, car);
}

void mark_held_back(Spell *spell) {
    const Sharing *sharing = &spell->court.sharing;
    for (int64_t i = sharing->count - 1; i >= sharing->served && spell->late < sharing->count; i--)
        mark_late(spell, sharing->claims[i].car);
}

static void take_port(Spell *spell, int64_t car, double left_kwh) {
    plug_in(&spell->court, car, left_kwh);
    if (spell->court.cars[car].cabinet) {
        /* Its cabinet may not be the one in the schedule, so the spell outlasts both. */
        spell->busy_until_h = greater(spell->busy_until_h, spell->timetable->finish_h[car]);
        mark_late(spell, car);
    }
}

static void leave_port(Spell *spell, int64_t place, double now_h) {
    Forecourt *court = &spell->court;
    int64_t car = court->sharing.claims[place].car;
    unplug(court, place);
    if (spell->is_late[car]) spell->late--;
    spell->is_late[car] = false;
    if (car == spell->leaver) {
        spell->leaver = NO_CAR;
        for (int64_t i = 0; i < court->sharing.count; i++) {
            int64_t other = court->sharing.claims[i].car;
            if (spell->is_late[other]) note_departure(spell, other);
        }
    }
    int64_t next = leave_queue(court, court->demand->group[car]);
    if (next == NO_CAR) return;
    take_port(spell, next, court->demand->energy_kwh[next]);
    if (fabs(now_h - spell->timetable->start_h[next]) > 1e-8) mark_late(spell, next);
}

/* Begin with every car where its schedule has it. */
void open_spell(Spell *spell, double now_h, double busy_until_h) {
    const Timetable *timetable = spell->timetable;
    const Demand *demand = spell->court.demand;
    clear_forecourt(&spell->court);
    spell->busy_until_h = busy_until_h;
    spell->leaver = NO_CAR;
    int64_t car = spell->first_unfinished;
    while (car < demand->cars && timetable->finish_h[car] <= now_h) car++;
    spell->first_unfinished = car;
    for (; car < demand->cars && demand->arrival_h[car] <= now_h; car++) {
        if (timetable->finish_h[car] <= now_h) continue;
        if (timetable->start_h[car] <= now_h)
            take_port(spell, car, scheduled_left_kwh(timetable, car, now_h));
        else if (timetable->waits[car])
            join_queue(&spell->court, car);
    }
    while (spell->next_entry < demand->cars && next_entry_h(spell) <= now_h) spell->next_entry++;
}

void enter(Spell *spell) {
    int64_t car = spell->timetable->entrant[spell->next_entry++];
    if (has_free_port(&spell->court, car))
        take_port(spell, car, spell->court.demand->energy_kwh[car]);
    else
        join_queue(&spell->court, car);
}

void depart(Spell *spell, double now_h) {
    /* It may leave early by a rounding, and a new spell must not take it from the schedule. */
    spell->busy_until_h = greater(spell->busy_until_h, next_departure_h(spell));
    int64_t place = 0;
    while (spell->court.sharing.claims[place].car != spell->leaver) place++;
    spell->missed_kwh[spell->leaver] = greater(lacking_kwh(&spell->court, place), 0);
    leave_port(spell, place, now_h);
}

void meet_claim(Spell *spell, int64_t place, double now_h) {
    int64_t car = spell->court.sharing.claims[place].car;
    if (begin_next_stage(&spell->court, place)) return;
    if (spell->is_late[car]) spell->delay_hours[car] = now_h - spell->timetable->finish_h[car];
    leave_port(spell, place, now_h);
}

static void settle(Spell *spell, int64_t car, double left_kwh, double now_h) {
    const Timetable *timetable = spell->timetable;
    double mean_kw = spell->court.demand->energy_kwh[car] / timetable->charging_hours[car];
    double behind_kwh = greater(left_kwh - scheduled_left_kwh(timetable, car, now_h), 0);
    double delay_hours = greater(now_h - timetable->finish_h[car], 0) + behind_kwh / mean_kw;
    spell->delay_hours[car] = delay_hours;
    if (timetable->waits[car]) return;
    double late_hours = timetable->finish_h[car] + delay_hours - timetable->departure_h[car];
    spell->missed_kwh[car] = lesser(greater(late_hours * mean_kw, 0), left_kwh);
}

/* At the end of the sample, judge the late cars as if they had full power from now. */
void close_sample(Spell *spell, double now_h) {
    Forecourt *court = &spell->court;
    for (int64_t i = 0; i < court->sharing.count; i++) {
        int64_t car = court->sharing.claims[i].car;
        if (spell->is_late[car]) settle(spell, car, lacking_kwh(court, i), now_h);
    }
    for (int64_t group = 0, car; group < court->demand->groups; group++)
        while ((car = leave_queue(court, group)) != NO_CAR)
            settle(spell, car, court->demand->energy_kwh[car], now_h);
}
