"""Compiled objectives. A steady-state algorithm calls them with one row at a time."""

import math

import numpy as np

from opgraph.toolkit import Array, inline, kernel

HALF_PI = math.pi / 2


@kernel
def zdt(x: Array, number: int) -> Array:
    """Return the values of ZDT `number`."""
    out, n = np.empty((len(x), 2)), x.shape[1]
    for i in range(len(x)):
        first, total = x[i, 0], 0.0
        for j in range(1, n):
            v = x[i, j]
            total += v * v - 10 * math.cos(4 * math.pi * v) if number == 4 else v
        if number == 4:
            g = 1 + 10 * (n - 1) + total
        elif number == 6:
            g = 1 + 9 * (total / (n - 1)) ** 0.25
            first = 1 - math.exp(-4 * first) * math.sin(6 * math.pi * first) ** 6
        else:
            g = 1 + 9 * total / (n - 1)
        share = first / g
        h = 1 - share * share if number == 2 or number == 6 else 1 - math.sqrt(share)
        if number == 3:
            h -= share * math.sin(10 * math.pi * first)
        out[i, 0], out[i, 1] = first, g * h
    return out


@inline
def _distance(tail: Array, number: int) -> float:
    """DTLZ's g, less its value on the front."""
    total = 0.0
    for v in tail:
        if number == 1 or number == 3:
            total += 100 * (1 + (v - 0.5) ** 2 - math.cos(20 * math.pi * (v - 0.5)))
        elif number == 6:
            total += v**0.1
        elif number == 7:
            total += 9 * v / len(tail)
        else:
            total += (v - 0.5) ** 2
    return total


@kernel
def dtlz(x: Array, objectives: int, number: int) -> Array:
    """Return the values of DTLZ `number`."""
    out, last = np.empty((len(x), objectives)), objectives - 1
    for i in range(len(x)):
        g = _distance(x[i, last:], number)
        if number == 7:
            out[i, last] = objectives * (2 + g)
            for j in range(last):
                out[i, j] = x[i, j]
                out[i, last] -= x[i, j] * (1 + math.sin(3 * math.pi * x[i, j]))
            continue
        rest = (1 + g) / 2 if number == 1 else 1 + g
        for j in range(last):
            v = x[i, j]
            if number == 4:
                v = v**100.0
            elif number >= 5 and j > 0:
                v = (1 + 2 * g * v) / (2 + 2 * g)
            out[i, last - j] = rest * (1 - v if number == 1 else math.sin(v * HALF_PI))
            rest *= v if number == 1 else math.cos(v * HALF_PI)
        out[i, 0] = rest
    return out


@kernel
def ebn(x: Array, gamma: float) -> Array:
    """Return the values of EBN."""
    out, n = np.empty((len(x), 2)), x.shape[1]
    for i in range(len(x)):
        from_zero = from_one = 0.0
        for v in x[i]:
            from_zero += abs(v)
            from_one += abs(v - 1)
        out[i, 0], out[i, 1] = (from_zero / n) ** gamma, (from_one / n) ** gamma
    return out


@kernel
def drop_items(rows: Array, weights: Array, capacities: Array, keep_order: Array) -> Array:
    """Return the rows without the fewest items from the end of `keep_order` that make them fit."""
    out, load = np.zeros_like(rows), np.empty(len(capacities))
    for i in range(len(rows)):
        load[:] = 0.0
        for item in keep_order:
            if rows[i, item]:
                fits = True
                for k in range(len(load)):
                    load[k] += weights[k, item]
                    fits = fits and load[k] <= capacities[k]
                if not fits:
                    break
                out[i, item] = True
    return out


@kernel
def total_profits(rows: Array, profits: Array) -> Array:
    """Return `rows @ profits.T`, summed in a fixed order."""
    out = np.zeros((len(rows), len(profits)))
    for i in range(len(rows)):
        for k in range(len(profits)):
            for item in range(rows.shape[1]):
                out[i, k] += profits[k, item] * rows[i, item]
    return out
