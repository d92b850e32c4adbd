"""The usual answers to `Operator.columns`, for use in a class: `columns = keeps("population")`."""

from collections.abc import Callable, Mapping

#: The argument of `columns`, and its result.
Known = Callable[[str], set[str]]
ColumnNames = Mapping[str, set[str]]


def keeps(population: str) -> Callable[..., ColumnNames]:
    """Declare that a population is written back with the columns that it had."""
    return lambda self, known: {population: known(population)}


def copies(**sources: str) -> Callable[..., ColumnNames]:
    """Declare that each population gets the columns of its source. "." is the operator's own."""
    return lambda self, known: {name: known(source) for name, source in sources.items()}


def creates(population: str, *further: str) -> Callable[..., ColumnNames]:
    """Declare a population that is not evaluated yet: it has `solution` and the further columns."""
    return lambda self, known: {population: {"solution", *further}}
