"""What a graph declares about itself, so that splices and combinators need know no algorithm."""

from collections.abc import Iterable, Mapping
from typing import TypeAlias

import attrs

from opgraph.base.validation import Checked, check_name, flag, variable
from opgraph.graph.dag import Block
from opgraph.graph.operator import Operator

_Node: TypeAlias = Operator | Block | None
_node = attrs.validators.optional(attrs.validators.instance_of((Operator, Block)))


def _names(sizes: Iterable[str]) -> tuple[str, ...]:
    names = (sizes,) if isinstance(sizes, str) else sizes
    return tuple(check_name("Each of sizes", name) for name in names)


def _edits(steady: Mapping[str, _Node] | None) -> dict[str, _Node] | None:
    if steady is not None and not isinstance(steady, Mapping):
        raise TypeError(f"steady must map nodes' names to nodes, such as {{}}, not {steady!r}.")
    return None if steady is None else dict(steady)


@attrs.frozen(kw_only=True)
class Contract(Checked):
    """How an algorithm combines with others. See docs/combining.md.

    `takes_given` says whether its set-up starts from `given_solutions`; by default, whether a node
    reads them. `admit` takes in `immigrants`, before the node `admit_before`. With `slots`, it
    makes one child for each member of the population, which competes with that member alone.
    A restart multiplies the variables in `sizes`, and runs `renew` after the set-up. `steady` holds
    the nodes to replace, or with None to remove, so that it selects among children one at a time;
    it is `{}` if the graph can do so as it stands, and None if it cannot at all.

    **The form.** An algorithm is a node in the role `parameters`, which assigns the sizes, a set-up,
    and a loop. It keeps its evaluated solutions in `population`, and its evaluation of children has
    the role `evaluate`. The set-up runs again at each restart, so it derives whatever follows from
    the sizes and resets the state. Edits keep the contract. A graph that declares none is taken to
    have slots if it writes `slot`, or if it selects no `parents` and its `select_survivors` is
    missing or your own operator that reads `population`.

    **Given solutions** are a population of results: `solution`, `quality`, and under constraints
    `constraints`, `equalities` and `violation`. The variable may be absent or None. Evaluating
    these rows in the set-up costs nothing. A graph that does not take them gets them as immigrants.
    If a problem's `initial` has more rows than the `count` of an operator with `use_initial`, the
    run evaluates them all once and offers them in the same way.

    **Immigrants** have results too, and perhaps columns of their own. The receiver fills in what
    they lack. By default `AdmitImmigrants` adds them to the `offspring` before `add_parents` or
    `select_survivors`. With `slots`, or without those nodes, `SettleImmigrants` lets them replace
    the worst members before `analyze`. An algorithm that moves its `population` in place, as a
    swarm does, declares `admit=SettleImmigrants()` before the node that updates its memory. A node
    of your own reads `immigrants`, which may be absent or None, and removes them.

    **Slots.** The nodes before `evaluate` make child i for member i. A splice may then drop or
    delay some, and names each one's member in the column `slot`. So the nodes after `evaluate` must
    follow `slot` where there is one, modulo the population's size if that shrinks, as
    `SlotSelector` and `SlotComparator` do.

    **Sizes** stay as they are during a start: a shrinking population counts down in another
    variable. A size that is None until the set-up derives it from the problem is multiplied by
    `size_factor`, if that exists.
    """

    takes_given: bool | None = flag(None)
    admit: _Node = attrs.field(default=None, validator=_node)
    admit_before: str | None = variable(None)
    slots: bool = flag()
    sizes: tuple[str, ...] = attrs.field(default=("mu", "lam"), converter=_names)
    renew: _Node = attrs.field(default=None, validator=_node)
    steady: Mapping[str, _Node] | None = attrs.field(default=None, converter=_edits, hash=False)
