"""Loads that are constant between edges, and how to add them up."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from peakshare.solver.common.run import Run
from peakshare.solver.common.units import Floats

#: Up to this many blocks, every start and end is kept. More are averaged over even steps.
EXACT_BLOCKS = 300_000
_MAX_EVEN_STEPS = 1_100_000
_STEPS_PER_HOUR = (60, 30, 12, 6, 4, 2, 1)
_CHUNK = 1_000_000


@dataclass(frozen=True, eq=False)
class Steps:
    """`values[i]` holds from `edges_h[i]` to the next edge. The first edge is 0."""

    edges_h: Floats
    values: Floats

    @classmethod
    def even(cls, values: Floats, steps_per_hour: int) -> Steps:
        return cls(np.arange(len(values)) / steps_per_hour, values)

    def on(self, edges_h: Floats) -> Floats:
        """The values on a set of edges that includes all of this one's."""
        count = len(edges_h)
        # Unlike `searchsorted`, `interp` starts each search where the last one ended.
        firsts = np.interp(self.edges_h, edges_h, np.arange(count, dtype=np.float64), right=count)
        return np.repeat(self.values, np.diff(np.ceil(firsts), append=count).astype(np.int64))

    def times(self, factor: float) -> Steps:
        return self if factor == 1 else Steps(self.edges_h, factor * self.values)

    def without_repeats(self) -> Steps:
        changes = np.flatnonzero(np.concatenate([[True], self.values[1:] != self.values[:-1]]))
        return Steps(self.edges_h[changes], self.values[changes])


def shared_edges(parts: Sequence[Steps], length_h: int) -> Floats:
    """Every part's edges and every whole hour, so that no step straddles two hours."""
    hours = np.arange(length_h, dtype=np.float64)
    edges_h = np.sort(np.concatenate([hours, *(part.edges_h for part in parts)]), kind="stable")
    distinct_h: Floats = edges_h[np.concatenate([[True], edges_h[1:] > edges_h[:-1]])]
    return distinct_h


def on_loop(times_h: Floats, length_h: int) -> tuple[Floats, Floats]:
    """Whole laps of the sample, and the hour within the lap: `np.divmod`, several times quicker."""
    laps = np.floor(times_h / length_h)
    return laps, times_h - laps * length_h


def steps_per_hour(length_h: int, most_steps: int = _MAX_EVEN_STEPS) -> int:
    """The finest even step that the length allows."""
    return next((n for n in _STEPS_PER_HOUR if n * length_h <= most_steps), 1)


def stack(
    start_h: Floats,
    hours: Floats,
    height: Floats,
    length_h: int,
    run: Run,
    exact_blocks: int = EXACT_BLOCKS,
) -> Steps:
    """Add up blocks, exactly if there are at most `exact_blocks`.

    Time is a loop: what runs past the end goes on at the start, so no energy is lost.
    """
    if len(start_h) > exact_blocks:
        return stack_evenly(start_h, hours, height, length_h, steps_per_hour(length_h), run)
    laps, end_h = on_loop(start_h + hours, length_h)
    # Rounding to a few microseconds joins a block to the next, so that they never overlap.
    times_h = np.concatenate([[0.0], start_h, end_h]).round(9)
    order = np.argsort(times_h, kind="stable")  # the quickest kind for times nearly in order
    times_h = times_h[order]
    last = np.concatenate([times_h[1:] > times_h[:-1], [True]]) & (times_h < length_h)
    run.check()
    total = np.cumsum(np.concatenate([[laps @ height], height, -height])[order])[last]
    return Steps(times_h[last], _without_dust(total))


def stack_evenly(
    start_h: Floats, hours: Floats, height: Floats, length_h: int, per_hour: int, run: Run
) -> Steps:
    """Add up blocks as means over even steps."""
    steps = length_h * per_hour
    change = np.zeros(steps + 1)
    for first in range(0, len(start_h), _CHUNK):
        rows = slice(first, first + _CHUNK)
        laps, end_h = on_loop(start_h[rows] + hours[rows], length_h)
        change[0] += laps @ height[rows]
        for times_h, rise in ((start_h[rows], height[rows]), (end_h, -height[rows])):
            position = times_h * per_hour
            step = np.minimum(position.astype(np.int64), steps - 1)
            later = rise * (position - step)
            change += np.bincount(step, rise - later, steps + 1)
            change += np.bincount(step + 1, later, steps + 1)
        run.check()
    return Steps.even(_without_dust(np.cumsum(change[:-1])), per_hour)


def _without_dust(total: Floats) -> Floats:
    """An idle site must draw exactly nothing, whatever the running sum has rounded off."""
    return np.where(total > 1e-9 * total.max(), total, 0.0)
