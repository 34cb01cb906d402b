/* The rule that the bill's controller applies in every step. rule.py describes it. */
#include "loops.h"
#include "storage.h"

/* A demand charge's price, as straight pieces. */
typedef struct {
    int64_t pieces;
    const double *top_kw;
    const bool *is_flat;
} Price;

/* A month's demand charges. */
typedef struct {
    int64_t count;
    const Price *const *prices;
    const bool *applies; /* by interval and charge */
    const double *base_kw;
    double *peak_kw, *held_kw;
} Charges;

/* Consecutive days. Settings change by the interval, and the load by the step. */
typedef struct {
    int64_t days, intervals_per_day, steps_per_interval;
    const int64_t *rows, *kinds; /* by day */
    const double *load_kw, *limit_kw;
    const bool *stores;
} Stretch;

typedef struct {
    int64_t rungs;
    const double *lifts_kw;
    const double *least_lift_kw;                     /* by row */
    const double *expected_kw, *fill_kwh, *keep_kwh; /* by row and interval */
    const double *hold_kwh, *guard_kwh;              /* by kind, interval and rung */
} Settings;

/* What one step aims for. */
typedef struct {
    double load_kw, cap_kw, limit_kw, fill_kwh, keep_kwh;
    bool stores;
} Aims;

/* The highest demand that costs no more than this one: the top of its step, or the contract. */
EXPORT double free_up_to(const Price *price, double peak_kw) {
    for (int64_t piece = 0; piece < price->pieces; piece++)
        if (peak_kw <= price->top_kw[piece] * (1 + 1e-9))
            return price->is_flat[piece] ? price->top_kw[piece] : peak_kw;
    return peak_kw;
}

/* Set each charge's cap. Returns the least that any is above its base. */
static double set_caps(const Charges *charges, double least_lift_kw) {
    double lifted_kw = INFINITY;
    for (int64_t i = 0; i < charges->count; i++) {
        double cap_kw = greater(charges->peak_kw[i], charges->base_kw[i] + least_lift_kw);
        charges->held_kw[i] = free_up_to(charges->prices[i], greater(cap_kw, 0));
        lifted_kw = lesser(lifted_kw, charges->held_kw[i] - charges->base_kw[i]);
    }
    return lifted_kw;
}

/* The lowest cap of the charges that apply, if none is less than `lift_kw` above its base. */
static double lowest_cap_kw(const Charges *charges, const bool *applies, double lift_kw) {
    double cap_kw = INFINITY;
    for (int64_t i = 0; i < charges->count; i++)
        if (applies[i])
            cap_kw = lesser(cap_kw, greater(charges->held_kw[i], charges->base_kw[i] + lift_kw));
    return cap_kw;
}

/* Returns whether the demand set a new peak for any charge. */
static bool record_demand(const Charges *charges, const bool *applies, double demand_kw) {
    bool is_peak = false;
    for (int64_t i = 0; i < charges->count; i++)
        if (applies[i] && demand_kw > charges->peak_kw[i]) {
            charges->peak_kw[i] = demand_kw;
            is_peak = true;
        }
    return is_peak;
}

/* The lowest lift, in rungs, that the stored energy is expected to hold. */
static double rung_held(const double *needs_kwh, int64_t rungs, double stored_kwh) {
    if (needs_kwh[0] <= stored_kwh) {
        double fall_kwh = needs_kwh[0] - needs_kwh[1];
        return fall_kwh > 0 ? (needs_kwh[0] - stored_kwh) / fall_kwh : -INFINITY;
    }
    for (int64_t rung = 1; rung < rungs; rung++)
        if (needs_kwh[rung] <= stored_kwh)
            return rung - (stored_kwh - needs_kwh[rung]) / (needs_kwh[rung - 1] - needs_kwh[rung]);
    return rungs - 1;
}

static double needed_at_kwh(const double *needs_kwh, int64_t rungs, double rung) {
    if (!(rung > 0)) return needs_kwh[0];
    if (rung >= rungs - 1) return needs_kwh[rungs - 1];
    int64_t below = (int64_t)rung;
    return needs_kwh[below] + (rung - below) * (needs_kwh[below + 1] - needs_kwh[below]);
}

/* Run the battery for a step. Returns the power that goes into it. */
static double run_battery(const Storage *storage, Aims aims, double hours, double *stored_kwh) {
    double in_hours = hours * storage->charge_efficiency;
    double out_hours = hours / storage->discharge_efficiency;
    double level_kwh = *stored_kwh, flow_kw = 0;
    if (level_kwh >= storage->kwh && aims.keep_kwh >= storage->kwh && aims.load_kw <= aims.cap_kw)
        return 0;
    if (level_kwh > aims.keep_kwh && aims.load_kw > 0)
        flow_kw = greater((aims.keep_kwh - level_kwh) / out_hours, -aims.load_kw);
    else if (level_kwh < aims.fill_kwh)
        flow_kw = (aims.fill_kwh - level_kwh) / in_hours;
    if (aims.stores && flow_kw < -aims.load_kw)
        flow_kw = lesser(-aims.load_kw, (storage->kwh - level_kwh) / in_hours);
    if (flow_kw > aims.cap_kw - aims.load_kw) {
        flow_kw = aims.cap_kw - aims.load_kw;
        if (level_kwh + flow_kw * (flow_kw < 0 ? out_hours : in_hours) < 0) {
            /* The reserve is spent on the grid limit alone, and is refilled before all else. */
            flow_kw = -level_kwh / (level_kwh > 0 ? out_hours : in_hours);
            flow_kw = lesser(flow_kw, aims.limit_kw - aims.load_kw);
            flow_kw = greater(flow_kw, (-storage->reserve_kwh - level_kwh) / out_hours);
        }
    }
    flow_kw = greater(lesser(flow_kw, storage->charge_kw), -storage->discharge_kw);
    *stored_kwh += flow_kw * (flow_kw > 0 ? in_hours : out_hours);
    return flow_kw;
}

/* Writes each step's import, and the energy above the reserve after it. */
EXPORT void follow_rule(const Settings *settings, const Stretch *stretch, const Charges *charges,
                        const Storage *storage, double stored_kwh, double *grid_kw,
                        double *level_kwh) {
    int64_t per_day = stretch->intervals_per_day, steps = stretch->steps_per_interval;
    int64_t intervals = stretch->days * per_day, rungs = settings->rungs;
    double hours = 24.0 / (per_day * steps), lifted_kw = 0;
    double lowest_kw = settings->lifts_kw[0], rung_kw = settings->lifts_kw[1] - lowest_kw;
    for (int64_t now = 0, day = 0, of_day = 0; now < intervals; now++) {
        double least_lift_kw = settings->least_lift_kw[stretch->rows[day]];
        if (of_day == 0) lifted_kw = set_caps(charges, least_lift_kw);
        int64_t row = stretch->rows[day] * per_day + of_day;
        int64_t slot = stretch->kinds[day] * per_day + of_day;
        if (++of_day == per_day) {
            of_day = 0;
            day++;
        }
        int64_t next_slot = day < stretch->days ? stretch->kinds[day] * per_day + of_day : slot;

        const bool *applies = charges->applies + now * charges->count;
        double expected_kw = settings->expected_kw[row];
        double guard_kwh = needed_at_kwh(settings->guard_kwh + next_slot * rungs, rungs,
                                         (lifted_kw - expected_kw - lowest_kw) / rung_kw);
        Aims aims = {.fill_kwh = settings->fill_kwh[row], .keep_kwh = settings->keep_kwh[row],
                     .stores = stretch->stores[now]};
        if (guard_kwh > aims.fill_kwh) {
            aims.fill_kwh = lesser(guard_kwh, storage->kwh);
            aims.keep_kwh = greater(aims.keep_kwh, aims.fill_kwh);
        }
        double cap_kw = lowest_cap_kw(charges, applies, -INFINITY), total_kw = 0;
        for (int64_t done = 0, step = now * steps; done < steps; done++, step++) {
            aims.load_kw = stretch->load_kw[step];
            aims.limit_kw = stretch->limit_kw[step];
            /* What earlier steps of the interval left unused may be drawn now. */
            aims.cap_kw = done ? cap_kw + greater(done * cap_kw - total_kw, 0) : cap_kw;
            if (aims.load_kw > aims.cap_kw && stored_kwh > 0) {
                double rung = rung_held(settings->hold_kwh + slot * rungs, rungs, stored_kwh);
                double lift_kw = lowest_kw + rung_kw * rung + expected_kw;
                aims.cap_kw = greater(aims.cap_kw, lowest_cap_kw(charges, applies, lift_kw));
            }
            aims.cap_kw = lesser(aims.cap_kw, aims.limit_kw);
            grid_kw[step] = aims.load_kw + run_battery(storage, aims, hours, &stored_kwh);
            level_kwh[step] = stored_kwh;
            total_kw += greater(grid_kw[step], 0);
        }
        if (record_demand(charges, applies, total_kw / steps))
            lifted_kw = set_caps(charges, least_lift_kw);
    }
}
