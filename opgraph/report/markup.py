"""HTML in which every plain string is escaped."""

import base64
import html
import io
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

from opgraph.base.text import printable
from opgraph.plots.canvas import Picture, color


class Html(str):
    """Text that is markup already."""


def tag(name: str, /, *children: Any, **attributes: Any) -> Html:
    """Return an element. Children are text, elements, None, or iterables of those.

    `class_` stands for `class`. An attribute that is None or False is left out.
    """
    pairs = "".join(
        f' {key.rstrip("_")}="{_markup(str(value))}"'
        for key, value in attributes.items()
        if value is not None and value is not False
    )
    end = "" if name in ("img", "meta") else f"</{name}>"
    return Html(f"<{name}{pairs}>{_markup(children)}{end}")


def _markup(child: Any) -> str:
    if isinstance(child, Html):
        return child
    if isinstance(child, str):
        return html.escape("\n".join(map(printable, child.split("\n"))))
    return "" if child is None else "".join(map(_markup, child))


def number(value: Any) -> str:
    """Show a number of a table; a dash if there is none."""
    if value is None:
        return "\N{EN DASH}"
    return f"{value:,}" if isinstance(value, int) else f"{value:.6g}"


def table(columns: Sequence[Any], rows: Iterable[Sequence[Any]], texts: int = 1) -> Html:
    """Return a table that scrolls sideways. The first `texts` columns hold text, the rest numbers."""

    def cells(name: str, row: Sequence[Any]) -> Html:
        shown = (value if isinstance(value, str) else number(value) for value in row)
        return tag(
            "tr", (tag(name, v, class_=i >= texts and "number") for i, v in enumerate(shown))
        )

    body = tag("tbody", (cells("td", row) for row in rows))
    return tag("div", tag("table", tag("thead", cells("th", columns)), body), class_="scroll")


def keyed(label: str, index: int) -> Html:
    """Return an algorithm's label after a mark in its colour."""
    name, bracket, rest = label.partition("(")
    mark = tag("i", style=f"background:{color(index)}")
    return tag("span", mark, name, Html("<wbr>"), bracket + rest, class_="key")


def picture(figure: Picture, caption: str, keys: Iterable[Html] = ()) -> Html:
    """Return a figure as an embedded SVG image, with its legend and caption as text."""
    import matplotlib

    stream = io.BytesIO()
    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": "opgraph"}
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The browser draws the text.
        figure.savefig(stream, format="svg", dpi=200, metadata={"Date": None})
    source = f"data:image/svg+xml;base64,{base64.b64encode(stream.getvalue()).decode()}"
    legend = tag("div", keys, class_="legend")
    return tag("figure", tag("img", src=source, alt=caption), tag("figcaption", legend, caption))
