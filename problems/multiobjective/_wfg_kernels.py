"""The transformations and shapes of Huband et al. 2006, compiled."""

import math

import numpy as np

from opgraph.toolkit import Array, inline, kernel


@inline
def _unit(v: float) -> float:
    """Undo rounding past the ends of [0, 1]."""
    return min(max(v, 0.0), 1.0)


@kernel
def _linear_shift(y: float) -> float:
    return (y - 0.35) / (1 - 0.35) if y > 0.35 else (0.35 - y) / 0.35


@kernel
def _deceptive_shift(y: float) -> float:
    a, b, c = 0.35, 0.001, 0.05
    left = math.floor(y - a + b) * (1 - c + (a - b) / b) / (a - b)
    right = math.floor(a + b - y) * (1 - c + (1 - a - b) / b) / (1 - a - b)
    return _unit(1 + (abs(y - a) - b) * (left + right + 1 / b))


@kernel
def _multimodal_shift(y: float, hills: float) -> float:
    away = _linear_shift(y) / 2
    return _unit((1 + math.cos(122 * math.pi * (0.5 - away)) + 4 * hills * away**2) / (hills + 2))


@kernel
def _flat_bias(y: float) -> float:
    if y < 0.75:
        return 0.8 * y / 0.75
    return 0.8 if y <= 0.85 else _unit(0.8 + 0.2 * (y - 0.85) / 0.15)


@kernel
def _dependent_bias(y: float, others: float) -> float:
    a = 0.98 / 49.98
    weight = a - (1 - 2 * others) * abs(math.floor(0.5 - others) + a)
    return float(y ** (0.02 + 49.98 * weight))


@kernel
def _nonseparable(y: Array) -> float:
    size, total = len(y), 0.0
    for a in y:
        total += a
        for b in y:
            total += abs(a - b)
    half = (size + 1) // 2
    return _unit(total / (half * (1 + 2 * size - 2 * half)))


@kernel
def _transform(y: Array, position: int, number: int) -> int:
    """Bias and shift one row in place. Return how many of its values are left."""
    n, total = len(y), 0.0
    if number >= 7:  # The bias of a variable depends on those after it, in WFG8 before it.
        for seen in range(n):
            j = seen if number == 8 else n - 1 - seen
            plain = y[j]
            if seen and (number == 9 or (j < position) == (number == 7)):
                y[j] = _dependent_bias(plain, total / seen)
            total += plain
    for j in range(n):
        if number == 5 or (number == 9 and j < position):
            y[j] = _deceptive_shift(y[j])
        elif number == 4 or number == 9:
            y[j] = _multimodal_shift(y[j], 10.0 if number == 4 else 95.0)
        elif j >= position:
            y[j] = _linear_shift(y[j])
        if number == 1:
            y[j] = (y[j] if j < position else _flat_bias(y[j])) ** 0.02
    if number == 2 or number == 3:
        pairs = (n - position) // 2
        for j in range(pairs):
            y[position + j] = _nonseparable(y[position + 2 * j : position + 2 * j + 2])
        return position + pairs
    return n


@kernel
def _reduce(y: Array, start: int, stop: int, number: int) -> float:
    if number == 6 or number == 9:
        return _nonseparable(y[start:stop])
    total = weights = 0.0
    for j in range(start, stop):
        weight = j + 1.0 if number == 1 else 1.0
        total += weight * y[j]
        weights += weight
    return total / weights


@kernel
def shape(t: Array, number: int) -> Array:
    """Return the objectives for rows of `objectives - 1` positions and one distance."""
    out, last = np.empty(t.shape), t.shape[1] - 1
    for i in range(len(t)):
        distance, rest = t[i, last], 1.0
        for j in range(last):
            v = distance * (t[i, j] - 0.5) + 0.5 if number == 3 and j else t[i, j]
            up, down = math.sin(v * math.pi / 2), math.cos(v * math.pi / 2)
            if number == 3:
                up, down = v, 1 - v
            elif number < 3:
                up, down = 1 - down, 1 - up
            if j == 0 and number == 1:
                down = 1 - v + math.sin(10 * math.pi * v) / (10 * math.pi)
            elif j == 0 and number == 2:
                down = 1 - v * math.cos(5 * math.pi * v) ** 2
            out[i, last - j] = distance + 2 * (last - j + 1) * rest * _unit(down)
            rest *= up
        out[i, 0] = distance + 2 * rest
    return out


@kernel
def wfg(x: Array, objectives: int, position: int, number: int) -> Array:
    """Return the values of WFG `number`."""
    t, y = np.empty((len(x), objectives)), np.empty(x.shape[1])
    width = position // (objectives - 1)
    for i in range(len(x)):
        for j in range(len(y)):
            y[j] = x[i, j] / (2 * j + 2)
        end = _transform(y, position, number)
        for j in range(objectives):
            t[i, j] = _reduce(y, j * width, (j + 1) * width if j < objectives - 1 else end, number)
    return shape(t, number)
