"""The dual active-set method of Goldfarb and Idnani (1983), with caps on the multipliers.

The constraints are `rows @ step <= limits`, and `h_rows` are the rows times the inverse Hessian H.
The active rows N hold exactly, and `factor` is the Cholesky factor of N H N'. From the free minimum,
it takes the most violated row n and raises its multiplier by t. Those of the active rows fall by
t r, with r = (N H N')^-1 N H n. A full step makes n active, and a partial step drops a row.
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
def _extend(factor: Array, active: Array, count: int, rows: Array, h_row: Array) -> float:
    """Write the factor's row `count` for the row `active[count]`, and return its squared pivot."""
    new, n = factor[count], len(h_row)
    for i in range(count):
        new[i] = (_inner(rows[active[i]], h_row, n) - _inner(factor[i], new, i)) / factor[i, i]
    whole = _inner(rows[active[count]], h_row, n)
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
def _shift(step: Array, multipliers: Array, h_rows: Array, row: int, change: float) -> None:
    multipliers[row] += change
    for j in range(len(step)):
        step[j] -= change * h_rows[row, j]


@kernel
def ascend(
    step: Array, multipliers: Array, rows: Array, h_rows: Array, limits: Array, caps: Array
) -> None:
    """Move the multipliers within 0 and their caps, and the step with them, until all are optimal."""
    m, n = rows.shape
    most = min(m, n) + 1
    factor, active, count = np.zeros((most, most)), np.zeros(most, np.int64), 0
    sizes, norms, closed = np.zeros(m), np.zeros(m), np.zeros(m, np.bool_)
    for i in range(m):
        for j in range(n):
            sizes[i] += abs(rows[i, j])
        norms[i] = math.sqrt(max(_inner(rows[i], h_rows[i], n), 1e-300))
        if 0 < multipliers[i] < caps[i] and count < most - 1:
            active[count], closed[i] = i, True
            _extend(factor, active, count, rows, h_rows[i])
            count += 1
    for _ in range(30 + 10 * m):
        # A long way leaves rounding errors in the active rows, which a second solution removes.
        right = np.zeros(count)
        for i in range(count):
            excess = _inner(rows[active[i]], step, n) - limits[active[i]]
            right[i] = (excess - _inner(factor[i], right, i)) / factor[i, i]
        changes = _solved(factor, right, count)
        for i in range(count):
            old = multipliers[active[i]]
            change = min(max(changes[i], -old), caps[active[i]] - old)
            _shift(step, multipliers, h_rows, active[i], change)
        # Rounding spreads from the step's largest entry, also to those that rest on a bound.
        longest, new, worst, gap, tolerance = 0.0, -1, 0.0, 0.0, 0.0
        for j in range(n):
            longest = max(longest, abs(step[j]))
        for i in range(m):
            if not closed[i]:
                excess = _inner(rows[i], step, n) - limits[i]
                small = 1e-13 * (sizes[i] * longest + abs(limits[i])) + 1e-300
                wrong = multipliers[i] < caps[i] if excess > 0 else multipliers[i] > 0
                if wrong and abs(excess) > small and abs(excess) > worst * norms[i]:
                    new, worst, gap, tolerance = i, abs(excess) / norms[i], excess, small
        if new < 0:
            return
        sign = 1.0 if gap > 0 else -1.0
        violation = sign * gap
        while True:  # Move its multiplier, and drop each active row whose own meets a limit.
            active[count] = new
            left = _extend(factor, active, count, rows, h_rows[new])
            r, end = _solved(factor, factor[count], count), caps[new] if sign > 0 else 0.0
            t, first, limit = abs(end - multipliers[new]), count, end
            for i in range(count):
                if r[i] != 0:
                    end = 0.0 if sign * r[i] > 0 else caps[active[i]]
                    reach = abs((end - multipliers[active[i]]) / r[i])
                    if reach < t:
                        t, first, limit = reach, i, end
            is_full = count < most - 1 and violation < left * t
            t = violation / left if is_full else t
            if not is_full and (violation < 100 * tolerance or not t < math.inf):
                closed[new] = True
                break
            _shift(step, multipliers, h_rows, new, sign * t)
            for i in range(count):
                _shift(step, multipliers, h_rows, active[i], -sign * t * r[i])
            if is_full:
                closed[new], count = True, count + 1
                break
            multipliers[active[first]] = limit
            if first == count:
                break
            violation, count = violation - left * t, count - 1
            for i in range(first, count):
                active[i] = active[i + 1]
                _extend(factor, active, i, rows, h_rows[active[i]])
            closed.fill(False)  # A row that was passed over may have depended on the dropped one.
            for i in range(count):
                closed[active[i]] = True
