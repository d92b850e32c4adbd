"""The compiled step of PAES, on a table of `as_table`."""

import numpy as np

from opgraph.operators._shared._dominance import compare, dominates
from opgraph.toolkit import Array, kernel


@kernel
def _grid(table: Array, members: Array, depth: int) -> tuple[Array, Array]:
    """Return a number for each row's cell, and which members are best in some objective.

    The grid spans the members' finite values, and other rows fall into its outermost cells.
    """
    cells, extreme = np.zeros(len(table), np.int64), np.zeros(len(table), np.bool_)
    slices = 2.0**depth
    for j in range(1, table.shape[1]):
        low, high, best = np.inf, -np.inf, -1
        for i in range(len(table)):
            if members[i] and np.isfinite(table[i, j]):
                low, high = min(low, table[i, j]), max(high, table[i, j])
            if members[i] and (best < 0 or table[i, j] < table[best, j]):
                best = i
        extreme[best] = True
        for i in range(len(table) if low < high else 0):
            share = (table[i, j] / 2 - low / 2) / (high / 2 - low / 2)
            # Past 64 bits this wraps around and serves as a hash, hence the odd factor.
            cells[i] = cells[i] * (2**depth + 1) + int(min(max(share * slices, 0.0), slices - 1))
    return cells, extreme


@kernel
def _crowd(cells: Array, members: Array, row: int) -> int:
    count = 0
    for i in range(len(cells)):
        count += members[i] & (cells[i] == cells[row])
    return count


@kernel
def paes_step(table: Array, size: int, depth: int) -> tuple[bool, Array]:
    """Return whether the child is accepted, and which rows form the archive.

    The table holds the archive, then the child, then its parent.
    """
    child, parent = len(table) - 2, len(table) - 1
    if child < 0:
        raise ValueError("The child and its parent each need a quality.")
    members = np.arange(len(table)) < child
    if dominates(table, parent, child):
        return False, members
    no_worse = dominates(table, child, parent) or compare(table, child, parent) == 0
    for i in range(child):
        if dominates(table, i, child) or compare(table, i, child) == 0:
            return no_worse, members
    for i in range(child):
        members[i] = not dominates(table, child, i)
    members[child] = True
    cells, extreme = _grid(table, members, depth)
    if members.sum() > size:
        victim, most = 0, -1
        for i in range(child):
            crowd = 0 if extreme[i] else _crowd(cells, members, i)
            if members[i] and crowd > most:
                victim, most = i, crowd
        members[victim] = False
    return no_worse or _crowd(cells, members, child) <= _crowd(cells, members, parent), members
