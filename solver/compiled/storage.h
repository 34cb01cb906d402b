#pragma once

#include "loops.h"

/* The battery as the bill's controller may use it. `kwh` lies above the reserve. */
typedef struct {
    double kwh, reserve_kwh, charge_kw, discharge_kw, charge_efficiency, discharge_efficiency;
} Storage;

/* In lookahead.c. The two arrays may be the same one. */
EXPORT void needed_energy(const Storage *storage, int64_t rows, int64_t steps, double hours,
                          const double *excess_kw, double *needed_kwh);
