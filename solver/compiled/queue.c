/* When cars get a port, if nothing but the number of ports holds them up. */
#include <string.h>

#include "loops.h"

/* `free_h` has, in order, the hour at which each port falls free. */
EXPORT void queue_for_ports(int64_t cars, const double *arrival_h, const double *hours,
                            int64_t ports, double *free_h, double *start_h) {
    for (int64_t car = 0; car < cars; car++) {
        start_h[car] = greater(arrival_h[car], free_h[0]);
        double finish_h = start_h[car] + hours[car];
        int64_t place = 0, end = ports;
        while (end - place > 1) {
            int64_t middle = (place + end) / 2;
            if (free_h[middle] > finish_h) end = middle;
            else place = middle;
        }
        memmove(free_h, free_h + 1, place * sizeof(double));
        free_h[place] = finish_h;
    }
}
