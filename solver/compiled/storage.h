#pragma once

/* The battery as the bill's controller may use it. `kwh` lies above the reserve. */
typedef struct {
    double kwh, reserve_kwh, charge_kw, discharge_kw, charge_efficiency, discharge_efficiency;
} Storage;
