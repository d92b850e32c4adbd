"""Trees as text and as HTML, with users' names kept as plain text."""

import contextlib
import html
import os
import re
import shlex
import sys
from collections.abc import Iterator
from typing import NamedTuple


class Tree(NamedTuple):
    """A line of a printed tree, and the lines below it."""

    name: str
    detail: str
    branches: list["Tree"]


def printable(text: str) -> str:
    """Spell out control characters, so that a name cannot steer the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def say(message: str) -> None:
    """Tell the user something on standard error, also from a signal handler."""
    with contextlib.suppress(RuntimeError, OSError):  # The signal may have interrupted a print.
        print(printable(message), file=sys.stderr, flush=True)


def tree_text(tree: Tree) -> str:
    """Draw a tree with box characters."""

    def lines(node: Tree, lead: str, indent: str) -> Iterator[str]:
        yield lead + printable(": ".join(filter(None, (node.name, node.detail))))
        for branch in node.branches:
            last = branch is node.branches[-1]
            yield from lines(
                branch, indent + ("└─ " if last else "├─ "), indent + ("   " if last else "│  ")
            )

    return "\n".join(lines(tree, "", ""))


def tree_html(tree: Tree) -> str:
    """Draw a tree as nested, foldable HTML."""
    line = f"<b>{html.escape(tree.name)}</b> <code>{html.escape(tree.detail)}</code>"
    if not tree.branches:
        return f"<div>{line}</div>"
    inner = "".join(map(tree_html, tree.branches))
    style = "margin-left:.4em;padding-left:1.2em;border-left:1px solid #8888"
    return f'<details open><summary>{line}</summary><div style="{style}">{inner}</div></details>'


def quoted(argument: str) -> str:
    """Quote an argument for this system's shell."""
    if sys.platform == "win32" or os.name == "nt":
        return argument if re.fullmatch(r"[\w.:/\\-]+", argument) else f'"{argument}"'
    return shlex.quote(argument)
