"""Exact schedules for a store that need no solver."""

import numpy as np

from flextools.core.arrays import Floats


def fill_cheapest_steps(price: Floats, room: Floats, amount: Floats) -> Floats:
    """Put each column's amount into its cheapest steps, as far as they have room."""
    order = np.argsort(price, axis=0, kind="stable")
    ranked = np.take_along_axis(room, order, 0)
    poured = np.empty_like(ranked)
    np.put_along_axis(poured, order, np.clip(amount - (np.cumsum(ranked, axis=0) - ranked), 0, ranked), 0)
    return poured


def water_fill(base: Floats, room: Floats, amount: float) -> Floats:
    """Raise the lowest steps of one series to a common level, as far as they have room."""
    levels = np.sort(np.concatenate([base, base + room]))
    held = np.clip(levels[:, None] - base, 0, room).sum(axis=1)
    return np.clip(np.interp(amount, held, levels) - base, 0, room)


def levels_worth_holding(price: Floats, need: Floats, supply: Floats, capacity: Floats, fill_if_paid: bool) -> Floats:
    """The level that it pays to end each step on, buying at that step's price.

    That is what later steps need and no later step supplies as cheaply, as far as the store can carry it there. The
    cost to go is convex in the level, so buying up to this level in every step solves the linear programme.
    """
    if (price == price[:, :1]).all():
        price = price[:, :1]
    level = np.where((price < 0) & fill_if_paid, capacity, 0.0).copy("C")
    # Whole arrays in the same order, as bounds too, let NumPy take each operation as one long row.
    changes, empty, full = np.stack([need, need - supply], 1).copy("C"), 0 * level, capacity + 0 * level
    for later in range(len(price) - 1, 0, -1):
        before, cheaper, change = level[:later], price[later] <= price[:later], changes[later]
        before += change.take(cheaper[:, 0], axis=0) if price.shape[1] == 1 else np.where(cheaper, change[1], change[0])
        np.minimum(np.maximum(before, empty[:later], out=before), full[:later], out=before)
    return level


def least_levels(deficit: Floats, capacity: Floats, targets: Floats | None = None) -> Floats:
    """The level that each step must end on, if the store is to make up all later deficits that it can."""
    level = np.zeros_like(deficit) if targets is None else np.maximum(targets, 0)
    for step in range(np.flatnonzero(((deficit > 0) | (level > 0)).any(axis=1)).max(initial=0), 0, -1):
        level[step - 1] = np.minimum(np.maximum(level[step] + deficit[step], level[step - 1]), capacity)
    return level
