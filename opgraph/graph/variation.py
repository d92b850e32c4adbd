"""What a graph declares about its making of children, so that one splice serves them all."""

from collections.abc import Mapping

import attrs

from opgraph.base.validation import Checked, choice, integer, number, to_dict, variable
from opgraph.graph.dag import Dag
from opgraph.graph.operator import Operator


@attrs.frozen(kw_only=True)
class Reference(Checked):
    """One meaning of "a successful child".

    `compare` writes the column `success`. `prepare` runs once per generation before any child is
    made. `success_ratio`, `max_pressure` and `at_limit` are the defaults that suit this reference,
    and `advice` is added to the stop reason when the limit ends a run.
    """

    compare: Operator
    prepare: Dag | None = None
    success_ratio: float = number(0.8, 0.0, 1.0)
    max_pressure: float = number(100.0, 1.0)
    at_limit: str = choice("stop", "continue")
    advice: str = ""


@attrs.frozen(kw_only=True)
class Variation(Checked):
    """The nodes from `first` to `last` make and evaluate the population `offspring`.

    They make as many children as the variable `count` says, and the rest of the generation needs
    as many as the variable `keep` says. `batch` is a good number to make at a time; None leaves
    `count` alone. The first of the `references` is the default.

    Offspring selection follows this declaration. A node that is inserted after `last` joins the
    span.
    """

    references: Mapping[str, Reference] = attrs.field(converter=to_dict, hash=False)
    first: str = variable("select_parents")
    last: str = variable("evaluate")
    count: str = variable("lam")
    keep: str = variable("mu")
    batch: int | None = integer(40, optional=True)
