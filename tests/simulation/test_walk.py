import numpy as np
import pytest

from peakshare.solver.model.battery import Battery
from peakshare.solver.operation.walk import Walk

BATTERIES = [
    Battery(),
    Battery(charge_efficiency=0.8, discharge_efficiency=0.9, max_charge_kw=2, max_discharge_kw=3),
]


def plain_loop(hours, excess_kw, battery, storage_kwh):
    """Hours short, shortfalls, kWh unserved, kWh drawn, hours over the size, and the deficits."""
    totals, deficits = np.zeros(5), []
    deficit = unbounded = 0.0
    was_short = False
    for span, excess in zip(hours, excess_kw, strict=True):
        rate = float(battery.drift_kw(np.array(excess)))
        beyond = max(excess - battery.discharge_limit_kw, 0.0)
        empty = max(span - (storage_kwh - deficit) / rate, 0.0) if rate > 0 else 0.0
        short = span if beyond else empty
        if rate == 0:
            over = span * (unbounded > storage_kwh)
        else:
            crossing = min(max((storage_kwh - unbounded) / rate, 0.0), span)
            over = span - crossing if rate > 0 else crossing
        totals += (
            short,
            short > 0 and not (was_short and short == span),
            empty * rate * battery.discharge_efficiency + beyond * span,
            max(rate, 0.0) * (span - empty),
            span if beyond else over,
        )
        was_short = short > 0
        deficit = min(max(deficit + rate * span, 0.0), storage_kwh)
        unbounded = max(unbounded + rate * span, 0.0)
        deficits.append(deficit)
    return totals, deficits


@pytest.mark.parametrize("battery", BATTERIES)
@pytest.mark.parametrize("storage_kwh", [0.0, 0.7, 6.3, 1e4])
@pytest.mark.parametrize(("steps", "mean_kw"), [(1, 2), (2, 2), (501, -1), (500, 0.3), (40, -50)])
def test_the_walk_matches_a_plain_loop(battery, storage_kwh, steps, mean_kw):
    rng = np.random.default_rng(steps)
    hours, excess_kw = rng.exponential(0.5, steps), np.rint(rng.normal(mean_kw, 3, steps))
    totals, deficits = plain_loop(hours, excess_kw, battery, storage_kwh)

    walk = Walk(hours, excess_kw, battery)
    tally = walk.tally(storage_kwh)
    drawn_kwh = np.maximum(np.diff(walk.deficit_kwh(storage_kwh), prepend=0), 0)
    parts = (*vars(tally).values(), drawn_kwh, walk.shortage("deficit", storage_kwh))
    assert [part.sum() for part in parts] == pytest.approx(totals, abs=1e-8)
    assert walk.deficit_kwh(storage_kwh) == pytest.approx(deficits, abs=1e-8)
    assert walk.shortage("loss_of_load", storage_kwh).sum() == pytest.approx(totals[0])
    assert walk.shortage("unserved_energy", storage_kwh).sum() == pytest.approx(totals[2])
