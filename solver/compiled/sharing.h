/* Share limited power among ranked cars. */
#pragma once

#include "loops.h"

/* A car's claim on `want_kw`, until it has `left_kwh` more. */
typedef struct {
    double rank, want_kw, left_kwh;
    int64_t car;
} Claim;

/* The claims are in order of rank, and then of the power that they want. The first `served` get it
   all, those up to `sharing` get `each_kw`, and the rest get nothing. */
typedef struct {
    Claim *claims;
    int64_t count, served, sharing;
    double wanted_kw, each_kw;
} Sharing;

void add_claim(Sharing *sharing, Claim claim);
void remove_claim(Sharing *sharing, int64_t place);
void change_want(Sharing *sharing, int64_t place, double want_kw);
void sort_claims(Sharing *sharing, int64_t first, int64_t last);
void share_power(Sharing *sharing, double supply_kw);
double hours_until_met(const Sharing *sharing, int64_t *place);
void charge_for(Sharing *sharing, double hours);
