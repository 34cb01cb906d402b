/* The fading memory from which the bill's controller forecasts. */
#include "loops.h"

/* Down each column, a mean that starts from zero and moves this share of the way to each value. */
EXPORT void fading_means(int64_t rows, int64_t columns, double share, const double *values,
                         double *means) {
    for (int64_t i = 0; i < rows * columns; i++) {
        double before = i < columns ? 0 : means[i - columns];
        means[i] = before + share * (values[i] - before);
    }
}
