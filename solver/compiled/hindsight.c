/* The search for the demand caps that would have been best in a month. caps.py describes it. */
#include "loops.h"
#include "storage.h"

typedef struct {
    int64_t charges, steps;
    double hours;
    const double *load_kw;
    const bool *applies;             /* by charge and step */
    const double *worth, *lowest_kw; /* by charge, like the next three */
    double *caps_kw, *strides_kw;
    int64_t *halvings;
    double *scratch; /* by step */
} CapSearch;

/* The energy that it takes to hold every cap, if this one is lowered to `tried_kw`. */
static double most_needed_kwh(const CapSearch *search, const Storage *storage, int64_t lowered,
                              double tried_kw) {
    double *values = search->scratch, most_kwh = 0;
    for (int64_t step = 0; step < search->steps; step++) values[step] = -INFINITY;
    for (int64_t i = 0; i < search->charges; i++) {
        double cap_kw = i == lowered ? tried_kw : search->caps_kw[i];
        const bool *applies = search->applies + i * search->steps;
        for (int64_t step = 0; step < search->steps; step++)
            if (applies[step]) values[step] = greater(values[step], search->load_kw[step] - cap_kw);
    }
    needed_energy(storage, 1, search->steps, search->hours, values, values);
    for (int64_t step = 0; step < search->steps; step++) most_kwh = greater(most_kwh, values[step]);
    return most_kwh;
}

/* Lower `caps_kw` until each is at its lowest, or has no halvings of its stride left. */
EXPORT void lower_caps(const CapSearch *search, const Storage *storage) {
    for (double used_kwh = 0;;) {
        int64_t best = -1;
        double best_gain = 0, best_kw = 0, best_kwh = 0;
        for (int64_t i = 0; i < search->charges; i++) {
            double cap_kw = search->caps_kw[i];
            double tried_kw = greater(cap_kw - search->strides_kw[i], search->lowest_kw[i]);
            if (search->halvings[i] < 0 || !(tried_kw < cap_kw)) continue;
            double need_kwh = most_needed_kwh(search, storage, i, tried_kw);
            /* A kW that needs no energy on the worst day still needs some on another. */
            double cost_kwh = greater(need_kwh - used_kwh, search->hours * (cap_kw - tried_kw));
            double gain = search->worth[i] * (cap_kw - tried_kw) / cost_kwh;
            if (best >= 0 && gain <= best_gain) continue;
            best = i;
            best_gain = gain;
            best_kw = tried_kw;
            best_kwh = need_kwh;
        }
        if (best < 0) return;
        if (best_kwh <= storage->kwh) {
            search->caps_kw[best] = best_kw;
            used_kwh = best_kwh;
        } else {
            search->strides_kw[best] /= 2;
            search->halvings[best]--;
        }
    }
}
