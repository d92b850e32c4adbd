"""What a page is looking at."""

from typing import Any, TypeAlias

import attrs

#: Plain data for the page.
View: TypeAlias = dict[str, Any]


def _count(value: int) -> int:
    return max(0, int(value))


@attrs.frozen(kw_only=True)
class ViewState:
    """The page keeps this. A name that the run lacks stands for the default."""

    tab: str = attrs.field(default="", converter=str)
    #: The number of its run, by which it finds that again after a reload.
    run: int = attrs.field(default=0, converter=_count)
    #: The selected node.
    node: str = attrs.field(default="", converter=str)
    #: The population or array in the table, its order, its first row and entry, and how many rows fit.
    table: str = attrs.field(default="", converter=str)
    sort: str = attrs.field(default="", converter=str)
    descending: bool = False
    row: int = attrs.field(default=0, converter=_count)
    rows: int = attrs.field(default=12, converter=_count)
    entry: int = attrs.field(default=0, converter=_count)
    #: The axes of parents and children, and the recorded variable that is plotted.
    x: str = attrs.field(default="", converter=str)
    y: str = attrs.field(default="", converter=str)
    recorded: str = attrs.field(default="", converter=str)
    #: The study's selected configuration, and the first of its runs that are listed.
    configuration: int = attrs.field(default=0, converter=_count)
    repetition: int = attrs.field(default=0, converter=_count)
