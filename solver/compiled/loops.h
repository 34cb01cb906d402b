/* What all the loops share. They keep no global state, so threads can run them at once.
   Python checks every length and index, and lays out each struct in the order declared here. */
#pragma once

#include <math.h>
#include <stdbool.h>
#include <stdint.h>

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT __attribute__((visibility("default")))
#endif

/* fmin and fmax would be calls, because of their rules for NaN. */
static inline double lesser(double a, double b) { return b < a ? b : a; }
static inline double greater(double a, double b) { return b > a ? b : a; }
