/* The battery's deficit along a load, held between full and empty. */
#include "loops.h"

/* Writes the deficit at the end of each step, from `deficit_kwh` at the start of the first. */
EXPORT void walk(int64_t steps, const double *change_kwh, double storage_kwh, double deficit_kwh,
                 double *after_kwh) {
    for (int64_t step = 0; step < steps; step++) {
        deficit_kwh = lesser(greater(deficit_kwh + change_kwh[step], 0), storage_kwh);
        after_kwh[step] = deficit_kwh;
    }
}
