#include "sharing.h"

#include <string.h>

static const double ROUNDING_KW = 1e-7;

static bool goes_before(const Claim *one, const Claim *other) {
    return one->rank != other->rank ? one->rank < other->rank : one->want_kw < other->want_kw;
}

/* Restore the order, once the ranks or wants from `first` to `last` have changed. It is an
   insertion sort, since few claims move. */
void sort_claims(Sharing *sharing, int64_t first, int64_t last) {
    Claim *claims = sharing->claims;
    for (int64_t i = first; i < sharing->count; i++) {
        if (i > 0 && goes_before(&claims[i], &claims[i - 1])) {
            Claim moved = claims[i];
            int64_t low = 0, high = i - 1;
            while (low < high) {
                int64_t middle = (low + high) / 2;
                if (goes_before(&moved, &claims[middle])) high = middle;
                else low = middle + 1;
            }
            memmove(claims + low + 1, claims + low, (i - low) * sizeof(Claim));
            claims[low] = moved;
        } else if (i > last) {
            return;
        }
    }
}

void add_claim(Sharing *sharing, Claim claim) {
    int64_t place = sharing->count++;
    sharing->claims[place] = claim;
    sharing->wanted_kw += claim.want_kw;
    sort_claims(sharing, place, place);
}

/* Cars that finish are near the front, so the front moves up. Every claim added needs new room. */
void remove_claim(Sharing *sharing, int64_t place) {
    sharing->wanted_kw -= sharing->claims[place].want_kw;
    memmove(sharing->claims + 1, sharing->claims, place * sizeof(Claim));
    sharing->claims++;
    if (--sharing->count == 0) sharing->wanted_kw = 0; /* shed the sum's rounding */
}

/* The caller sorts the claims afterwards. */
void change_want(Sharing *sharing, int64_t place, double want_kw) {
    sharing->wanted_kw += want_kw - sharing->claims[place].want_kw;
    sharing->claims[place].want_kw = want_kw;
}

static int64_t end_of_rank(const Sharing *sharing, int64_t place) {
    double rank = sharing->claims[place].rank;
    if (sharing->claims[sharing->count - 1].rank == rank) return sharing->count;
    do place++;
    while (sharing->claims[place].rank == rank);
    return place;
}

/* A car has all that it wants if the rest of its rank can have as much. */
void share_power(Sharing *sharing, double supply_kw) {
    sharing->served = sharing->sharing = sharing->count;
    if (sharing->wanted_kw <= supply_kw + ROUNDING_KW) return;
    double given_kw = 0;
    for (int64_t i = 0, end = 0; i < sharing->count; i++) {
        if (i == end) end = end_of_rank(sharing, i);
        if (given_kw + (end - i) * sharing->claims[i].want_kw > supply_kw + ROUNDING_KW) {
            sharing->each_kw = (supply_kw - given_kw) / (end - i);
            sharing->served = i;
            sharing->sharing = sharing->each_kw > 0 ? end : i;
            return;
        }
        given_kw += sharing->claims[i].want_kw;
    }
}

/* How soon the first claim is met at these rates. Its place is -1 if none ever is. */
double hours_until_met(const Sharing *sharing, int64_t *place) {
    const Claim *claims = sharing->claims;
    double hours = INFINITY;
    int64_t first = -1;
    for (int64_t i = 0; i < sharing->served; i++)
        if (claims[i].left_kwh < hours * claims[i].want_kw) {
            hours = claims[i].left_kwh / claims[i].want_kw;
            first = i;
        }
    for (int64_t i = sharing->served; i < sharing->sharing; i++)
        if (claims[i].left_kwh < hours * sharing->each_kw) {
            hours = claims[i].left_kwh / sharing->each_kw;
            first = i;
        }
    *place = first;
    return hours;
}

void charge_for(Sharing *sharing, double hours) {
    Claim *claims = sharing->claims;
    double each_kwh = hours * sharing->each_kw;
    for (int64_t i = 0; i < sharing->served; i++) claims[i].left_kwh -= hours * claims[i].want_kw;
    for (int64_t i = sharing->served; i < sharing->sharing; i++) claims[i].left_kwh -= each_kwh;
}
