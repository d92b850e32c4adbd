"""Compiled sorting by dominance, on the tables of `as_table`. Memory is linear in the rows."""

import numpy as np

from opgraph.toolkit import Array, inline, kernel
from opgraph.toolkit.penalties import least_penalty, penalties_to_infinity

_PENALISED = 1e-300


@kernel
def tabulate(costs: Array, violation: Array) -> Array:
    """Put the violations, if any, before the costs. A row with a NaN becomes all infinite."""
    n, m = costs.shape
    if m == 0 or (len(violation) != 0 and len(violation) != n):
        raise ValueError(
            "quality needs a row of objectives, and violation a number, per individual."
        )
    table = np.empty((n, m + 1))
    for i in range(n):
        table[i, 0] = violation[i] if len(violation) else 0.0
        failed = table[i, 0] != table[i, 0]
        for j in range(m):
            table[i, j + 1] = cost = costs[i, j]
            failed |= cost != cost
        if failed:
            for j in range(m + 1):
                table[i, j] = np.inf
    return table


@kernel
def tabulate_for_selection(costs: Array, violation: Array) -> Array:
    """As `tabulate`, but a feasible row with a huge penalty gets the least of violations.

    Else those that are penalised in only some objectives would lead, and could crowd out the rest.
    Infinity can be the true value at the end of a front, so it counts only in all objectives at once.
    """
    table = tabulate(costs, violation)
    for j in range(1, table.shape[1]):
        penalty = least_penalty(table[:, j])
        for i in range(len(table) if penalty < np.inf else 0):
            if penalty <= table[i, j] < np.inf and table[i, 0] == 0:
                table[i, 0] = _PENALISED
    for i in range(len(table)):
        j = 1
        while j < table.shape[1] and table[i, j] == np.inf:
            j += 1
        if j == table.shape[1] and table[i, 0] == 0:
            table[i, 0] = _PENALISED
    return table


@inline
def compare(table: Array, a: int, b: int) -> int:
    """Return -1, 0 or 1 as row a comes before, equals or follows row b, column by column."""
    sign, j = 0, 0
    while sign == 0 and j < table.shape[1]:
        x, y = table[a, j], table[b, j]
        sign = (x > y) - (x < y)
        j += 1
    return sign


@inline
def dominates(table: Array, a: int, b: int) -> bool:
    """Tell whether row a dominates row b."""
    no_worse, better = True, False
    for j in range(1, table.shape[1]):
        x, y = table[a, j], table[b, j]
        no_worse &= x <= y
        better |= x < y
    x, y = table[a, 0], table[b, 0]
    return bool((x < y) | ((x == y) & no_worse & better))


@kernel
def sort_rows(table: Array, rows: Array) -> Array:
    """Return the rows in lexicographic order, in which none dominates an earlier one.

    The sort is stable, and merges the runs that it finds: a sorted population with one child added
    takes linear time.
    """
    n = len(rows)
    source, target, ends, runs = rows.copy(), np.empty(n, np.int64), np.empty(n, np.int64), 0
    for i in range(n):
        if i == n - 1 or compare(table, rows[i], rows[i + 1]) > 0:
            ends[runs] = i + 1
            runs += 1
    while runs > 1:
        begin = 0
        for run in range(0, runs, 2):
            middle, end = ends[run], ends[min(run + 1, runs - 1)]
            a, b = begin, middle
            for i in range(begin, end):
                if b == end or (a < middle and compare(table, source[a], source[b]) <= 0):
                    target[i] = source[a]
                    a += 1
                else:
                    target[i] = source[b]
                    b += 1
            ends[run // 2] = begin = end
        source, target, runs = target, source, (runs + 1) // 2
    return source


@kernel
def sort_by(values: Array) -> Array:
    """Return the indices that sort contiguous values."""
    return sort_rows(values.reshape(len(values), 1), np.arange(len(values)))


@inline
def steps_before(xs: Array, count: int, x: float) -> int:
    """Return how many of the first `count` ascending values are less than x."""
    low = 0
    while count > 1:
        half = count >> 1
        low += half * (xs[low + half - 1] < x)
        count -= half
    return low + int(count == 1 and xs[low] < x)


@inline
def replace_steps(values: Array, count: int, first: int, end: int, value: float) -> None:
    """Put one value in the place of `values[first:end]`, of which `count` are in use."""
    if end == first:
        for i in range(count, first, -1):
            values[i] = values[i - 1]
    elif end > first + 1:
        for i in range(end, count):
            values[first + 1 + i - end] = values[i]
    values[first] = value


@inline
def _signature(table: Array, rows: Array, row: int) -> int:
    """Return a bit for each cost in which the row is worse than one of a few of the `rows`.

    Whatever dominates the row has only bits that it has too, which rules out most others at once.
    """
    m, bits = table.shape[1] - 1, 0
    samples = max(1, 62 // m)
    for s in range(samples):
        sample = rows[(2 * s + 1) * len(rows) // (2 * samples)]
        for j in range(1, min(m, 62) + 1):
            bits = 2 * bits + int(table[row, j] > table[sample, j])
    return bits


@kernel
def _undominated(table: Array, rows: Array) -> Array:
    """Tell which of these sorted rows of equal violation no other dominates.

    Only earlier rows can, and the first objective is in order already. So two objectives need the
    lowest second one so far, and three the staircase that the last two form.
    """
    n, m = len(rows), table.shape[1] - 1
    free, xs, ys, count = np.zeros(n, np.bool_), np.empty(n), np.empty(n), 0
    kept, signatures = np.empty(n, np.int64), np.empty(n if m > 3 else 0, np.int64)
    for i in range(n):
        row = rows[i]
        x, y = table[row, m - 1], table[row, m]
        if i and compare(table, rows[i - 1], row) == 0:
            free[i] = free[i - 1]
        elif m <= 2:
            if i == 0 or y < ys[0]:
                free[i], ys[0] = True, y
        elif m == 3:
            first = end = steps_before(xs, count, x)
            level = first + int(first < count and xs[first] == x)
            if level == 0 or ys[level - 1] > y:
                while end < count and ys[end] >= y:
                    end += 1
                replace_steps(xs, count, first, end, x)
                replace_steps(ys, count, first, end, y)
                free[i], count = True, count + 1 + first - end
        else:
            k = count - 1
            signatures[count] = own = _signature(table, rows, row)
            while k >= 0 and ((signatures[k] | own) != own or not dominates(table, kept[k], row)):
                k -= 1
            if k < 0:
                free[i], kept[count], count = True, row, count + 1
    return free


@inline
def group_end(table: Array, rows: Array, begin: int) -> int:
    """Return where the sorted rows with the violation of `rows[begin]` end."""
    end = begin
    while end < len(rows) and table[rows[end], 0] == table[rows[begin], 0]:
        end += 1
    return end


@kernel
def first_front(table: Array, rows: Array, distinct: bool) -> Array:
    """Return those of the sorted rows that none dominates; with `distinct`, the first of equals."""
    free = _undominated(table, rows[: group_end(table, rows, 0)])
    front, count = np.empty(len(free), np.int64), 0
    for i in range(len(free)):
        if free[i] and not (distinct and i and compare(table, rows[i - 1], rows[i]) == 0):
            front[count] = rows[i]
            count += 1
    return front[:count]


@kernel
def fronts(table: Array, rows: Array) -> tuple[Array, Array]:
    """Return the sorted rows front by front, and the bounds of the fronts, from 0 to the end."""
    n = len(rows)
    left, out, bounds = rows.copy(), np.empty(n, np.int64), np.zeros(n + 1, np.int64)
    done, count = 0, 0
    while done < n:
        group = left[done : group_end(table, rows, done)]
        while len(group):
            free, rest = _undominated(table, group), 0
            for i in range(len(group)):
                if free[i]:
                    out[done] = group[i]
                    done += 1
                else:
                    group[rest] = group[i]
                    rest += 1
            group, count = group[:rest], count + 1
            bounds[count] = done
    return out, bounds[: count + 1]


@kernel
def points_of(table: Array, rows: Array) -> Array:
    """Return the costs of these rows."""
    points = np.empty((len(rows), table.shape[1] - 1))
    for i in range(len(rows)):
        for j in range(points.shape[1]):
            points[i, j] = table[rows[i], j + 1]
    return points


@kernel
def ordinary_points(table: Array, rows: Array) -> Array:
    """Return the costs of these rows to take ranges from, in which huge penalties are infinite."""
    return penalties_to_infinity(points_of(table, rows))


@kernel
def to_unit(points: Array) -> Array:
    """Scale each column's finite values to [0, 1] in place, and return half their former ranges.

    Infinite values become -1 and 2, which keeps their order. Halves cannot overflow.
    """
    halves = np.empty(points.shape[1])
    for j in range(points.shape[1]):
        low, high = np.inf, -np.inf
        for i in range(len(points)):
            if abs(points[i, j]) < np.inf:
                low, high = min(low, points[i, j]), max(high, points[i, j])
        halves[j] = high / 2 - low / 2 if high / 2 > low / 2 else 0.5
        for i in range(len(points)):
            value = points[i, j]
            if abs(value) < np.inf:
                points[i, j] = (value / 2 - low / 2) / halves[j]
            else:
                points[i, j] = 2.0 if value > 0 else -1.0
    return halves


@kernel
def crowding(table: Array) -> Array:
    """Return each row's front number plus 1 / (2 + crowding distance), which is 0 for a repeat."""
    rows, bounds = fronts(table, sort_rows(table, np.arange(len(table))))
    fitness, front = np.empty(len(table)), np.empty(len(table), np.int64)
    for rank in range(len(bounds) - 1):
        n = 0
        for i in range(bounds[rank], bounds[rank + 1]):
            fitness[rows[i]] = rank + 0.5
            if n == 0 or compare(table, front[n - 1], rows[i]) != 0:
                front[n], n = rows[i], n + 1
        points, distance, values = ordinary_points(table, front[:n]), np.zeros(n), np.empty(n)
        to_unit(points)
        distance[0] = np.inf
        for j in range(points.shape[1]):
            for i in range(n):
                values[i] = points[i, j]
            # The later objectives tend to fall as the first rises, and the sort likes order.
            order = sort_rows(values.reshape(n, 1), np.arange(n - 1, -1, -1) if j else np.arange(n))
            if values[order[0]] < values[order[-1]]:
                distance[order[0]] = distance[order[-1]] = np.inf
                for i in range(1, n - 1):
                    distance[order[i]] += values[order[i + 1]] - values[order[i - 1]]
        for i in range(n):
            fitness[front[i]] = rank + 1 / (2 + distance[i])
    return fitness


@kernel
def update_archive(table: Array, members: int) -> tuple[Array, Array]:
    """Return the members that stay, and the distinct later rows that nothing dominates or equals."""
    front = first_front(table, sort_rows(table, np.arange(len(table))), True)
    old, new, olds, news = np.empty_like(front), np.empty_like(front), 0, 0
    for row in front:
        if row < members:
            old[olds], olds = row, olds + 1
        elif table[row, 0] < np.inf:
            new[news], news = row, news + 1
    return old[:olds], new[:news]


@kernel
def any_uncovered(members: Array, table: Array) -> bool:
    """Tell whether some row of the table is neither dominated by a member nor equal to one."""
    for row in range(len(table)):
        covered = table[row, 0] == np.inf
        for i in range(len(members)):
            no_worse = members[i, 0] == table[row, 0]
            for j in range(1, table.shape[1]):
                no_worse &= members[i, j] <= table[row, j]
            if no_worse or members[i, 0] < table[row, 0]:
                covered = True
                break
        if not covered:
            return True
    return False


@kernel
def summary(costs: Array, violation: Array) -> Array:
    """Return the number of distinct non-dominated rows, then their least cost in each objective."""
    table = tabulate(costs, violation)
    front = first_front(table, sort_rows(table, np.arange(len(table))), True)
    out = np.full(table.shape[1], np.nan)
    out[0] = 0
    if len(front) and table[front[0], 0] < np.inf:
        out[0] = len(front)
        for j in range(1, table.shape[1]):
            least = np.inf
            for row in front:
                least = min(least, table[row, j])
            out[j] = least
    return out


@kernel
def against_parents(children: Array, parents: Array, family: Array, size: int) -> Array:
    """Return per child how many of its parents it dominates, and how many dominate or equal it."""
    if len(family) != len(children) or children.shape[1] != parents.shape[1]:
        raise ValueError("Each child needs a family, and as many objectives as its parents.")
    counts, pair = np.zeros((2, len(children)), np.int64), np.empty((2, children.shape[1]))
    for i in range(len(children)):
        if size < 1 or not 0 <= family[i] < len(parents) // size:
            raise ValueError("A child's family is not among the parents.")
        for parent in range(family[i] * size, (family[i] + 1) * size):
            for j in range(pair.shape[1]):
                pair[0, j], pair[1, j] = children[i, j], parents[parent, j]
            counts[0, i] += dominates(pair, 0, 1)
            counts[1, i] += dominates(pair, 1, 0) or compare(pair, 0, 1) == 0
    return counts
