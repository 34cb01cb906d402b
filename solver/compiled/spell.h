/* How the cars of one congested spell fare, against their schedule with unlimited power. */
#pragma once

#include "forecourt.h"

typedef struct {
    const bool *waits;
    const double *start_h, *finish_h, *departure_h, *charging_hours;
    const double *entry_h; /* in order */
    const int64_t *entrant, *piece_bounds;
    const double *piece_start_h, *piece_hours, *piece_kw;
} Timetable;

typedef struct {
    Forecourt court;
    const Timetable *timetable;
    double *missed_kwh, *delay_hours;
    /* By car: whether it is plugged in and off its schedule. */
    bool *is_late;
    int64_t late, first_unfinished, next_entry;
    /* The late, parked car that leaves first, or NO_CAR. */
    int64_t leaver;
    /* Until this hour, the schedule still holds a car that has been handled here. */
    double busy_until_h;
} Spell;

void open_spell(Spell *spell, double now_h, double busy_until_h);
void mark_held_back(Spell *spell);
double next_entry_h(const Spell *spell);
double next_departure_h(const Spell *spell);
void enter(Spell *spell);
void depart(Spell *spell, double now_h);
void meet_claim(Spell *spell, int64_t place, double now_h);
void close_sample(Spell *spell, double now_h);
