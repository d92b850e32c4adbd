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
    """

    takes_given: bool | None = flag(None)
    admit: _Node = attrs.field(default=None, validator=_node)
    admit_before: str | None = variable(None)
    slots: bool = flag()
    sizes: tuple[str, ...] = attrs.field(default=("mu", "lam"), converter=_names)
    renew: _Node = attrs.field(default=None, validator=_node)
    steady: Mapping[str, _Node] | None = attrs.field(default=None, converter=_edits, hash=False)
