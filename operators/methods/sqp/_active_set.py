"""The dual active-set method of Goldfarb and Idnani (1983), with caps on the multipliers.

`pulls` are the `rows` times the inverse Hessian. The active rows hold exactly, and `factor` is the
Cholesky factor of their products with their pulls.
"""

import math

import numpy as np

from opgraph.toolkit import Array, kernel

#: A row depends on the active ones if they leave less than this share of it.
_DEPENDENT = 1e-13


@kernel
def _inner(a: Array, b: Array, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += a[i] * b[i]
    return total


@kernel
def _extend(factor: Array, active: Array, count: int, rows: Array, pull: Array) -> float:
    """Write the factor's row `count` for the row `active[count]`, and return its squared pivot."""
    new, n = factor[count], len(pull)
    for i in range(count):
        new[i] = (_inner(rows[active[i]], pull, n) - _inner(factor[i], new, i)) / factor[i, i]
    whole = _inner(rows[active[count]], pull, n)
    left = whole - _inner(new, new, count)
    new[count] = math.sqrt(max(left, _DEPENDENT * whole, 1e-300))
    return left if left > _DEPENDENT * whole else 0.0


@kernel
def _solved(factor: Array, right: Array, count: int) -> Array:
    """Solve with the transposed factor."""
    found = np.zeros(count)
    for i in range(count - 1, -1, -1):
        total = right[i]
        for k in range(i + 1, count):
            total -= factor[k, i] * found[k]
        found[i] = total / factor[i, i]
    return found


@kernel
def _shift(step: Array, multipliers: Array, pulls: Array, row: int, change: float) -> None:
    multipliers[row] += change
    for j in range(len(step)):
        step[j] -= change * pulls[row, j]


@kernel
def ascend(
    step: Array, multipliers: Array, rows: Array, pulls: Array, limits: Array, caps: Array
) -> None:
    """Move the multipliers within 0 and their caps, and the step with them, until all are optimal."""
    m, n = rows.shape
    most = min(m, n) + 1
    factor, active, count = np.zeros((most, most)), np.zeros(most, np.int64), 0
    sizes, norms, closed = np.zeros(m), np.zeros(m), np.zeros(m, np.bool_)
    for i in range(m):
        for j in range(n):
            sizes[i] += abs(rows[i, j])
        norms[i] = math.sqrt(max(_inner(rows[i], pulls[i], n), 1e-300))
        if 0 < multipliers[i] < caps[i] and count < most - 1:
            active[count], closed[i] = i, True
            _extend(factor, active, count, rows, pulls[i])
            count += 1
    for _ in range(30 + 10 * m):
        # A long way leaves rounding errors in the active rows, which a second solution removes.
        right = np.zeros(count)
        for i in range(count):
            over = _inner(rows[active[i]], step, n) - limits[active[i]]
            right[i] = (over - _inner(factor[i], right, i)) / factor[i, i]
        changes = _solved(factor, right, count)
        for i in range(count):
            old = multipliers[active[i]]
            change = min(max(changes[i], -old), caps[active[i]] - old)
            _shift(step, multipliers, pulls, active[i], change)
        # Rounding spreads from the step's largest entry, also to those that rest on a bound.
        longest, new, worst, gap, dust = 0.0, -1, 0.0, 0.0, 0.0
        for j in range(n):
            longest = max(longest, abs(step[j]))
        for i in range(m):
            if not closed[i]:
                over = _inner(rows[i], step, n) - limits[i]
                small = 1e-13 * (sizes[i] * longest + abs(limits[i])) + 1e-300
                wrong = multipliers[i] < caps[i] if over > 0 else multipliers[i] > 0
                if wrong and abs(over) > small and abs(over) > worst * norms[i]:
                    new, worst, gap, dust = i, abs(over) / norms[i], over, small
        if new < 0:
            return
        sign = 1.0 if gap > 0 else -1.0
        rest = sign * gap
        while True:  # Move its multiplier, and drop each active row whose own meets a limit.
            active[count] = new
            left = _extend(factor, active, count, rows, pulls[new])
            rates, end = _solved(factor, factor[count], count), caps[new] if sign > 0 else 0.0
            length, first, limit = abs(end - multipliers[new]), count, end
            for i in range(count):
                if rates[i] != 0:
                    end = 0.0 if sign * rates[i] > 0 else caps[active[i]]
                    reach = abs((end - multipliers[active[i]]) / rates[i])
                    if reach < length:
                        length, first, limit = reach, i, end
            joins = count < most - 1 and rest < left * length
            length = rest / left if joins else length
            if not joins and (rest < 100 * dust or not length < math.inf):
                closed[new] = True
                break
            _shift(step, multipliers, pulls, new, sign * length)
            for i in range(count):
                _shift(step, multipliers, pulls, active[i], -sign * length * rates[i])
            if joins:
                closed[new], count = True, count + 1
                break
            multipliers[active[first]] = limit
            if first == count:
                break
            rest, count = rest - left * length, count - 1
            for i in range(first, count):
                active[i] = active[i + 1]
                _extend(factor, active, i, rows, pulls[active[i]])
            closed.fill(False)  # A row that was let off may have depended on the dropped one.
            for i in range(count):
                closed[active[i]] = True
