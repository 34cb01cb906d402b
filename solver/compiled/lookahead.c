/* The two backward recursions from which the bill's controller learns its levels. */
#include "loops.h"
#include "storage.h"

/* Two days of prices and of the energy that each step can move, a row for each plan. */
typedef struct {
    int64_t count, steps_per_day;
    const double *costs, *saves, *forgone, *out_kwh, *in_kwh, *surplus_kwh;
} Plans;

/* Lindley's recursion run backwards along each row, by a running sum and its running minimum. */
EXPORT void needed_energy(const Storage *storage, int64_t rows, int64_t steps, double hours,
                          const double *excess_kw, double *needed_kwh) {
    for (int64_t row = 0; row < rows; row++) {
        double total_kw = 0, lowest_kw = 0;
        for (int64_t step = (row + 1) * steps - 1; step >= row * steps; step--) {
            double flow_kw = greater(excess_kw[step], -storage->charge_kw);
            flow_kw = lesser(flow_kw, storage->discharge_kw);
            total_kw += greater(flow_kw / storage->discharge_efficiency,
                                flow_kw * storage->charge_efficiency);
            lowest_kw = lesser(lowest_kw, total_kw);
            needed_kwh[step] = hours * (total_kw - lowest_kw);
        }
    }
}

/* Turn needs by rung and step into needs by step and rung, each read `shift` rungs further up. */
EXPORT void shift_needs(int64_t rungs, int64_t steps, const double *needs_kwh, const double *shift,
                        double *shifted_kwh) {
    for (int64_t step = 0; step < steps; step++)
        for (int64_t rung = 0; rung < rungs; rung++) {
            double at = lesser(greater(0, rung + shift[step]), rungs - 1.000001);
            int64_t below = (int64_t)at;
            const double *low_kwh = needs_kwh + below * steps + step;
            *shifted_kwh++ = *low_kwh + (at - below) * (low_kwh[steps] - *low_kwh);
        }
}

/* For each step of each plan's first day, the stored energy that is worth more than `value`.
   `level_kwh` comes in as that energy a day later. */
EXPORT void base_stock(const Plans *plans, double full_kwh, const double *value,
                       double *level_kwh) {
    int64_t steps = plans->steps_per_day;
    for (int64_t plan = 0; plan < plans->count; plan++)
        for (int64_t ahead = steps; ahead > 0; ahead--)
            for (int64_t step = 0; step < steps; step++) {
                int64_t now = plan * steps + step, later = 2 * plan * steps + step + ahead;
                double kwh = level_kwh[now];
                if (plans->saves[later] > value[now]) kwh += plans->out_kwh[later];
                if (plans->costs[later] < value[now]) kwh -= plans->in_kwh[later];
                if (plans->forgone[later] < value[now]) kwh -= plans->surplus_kwh[later];
                level_kwh[now] = lesser(greater(kwh, 0), full_kwh);
            }
}
