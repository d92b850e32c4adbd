"""Standard output that a program can read, whatever a user's code prints."""

import contextlib
import os
import sys
from collections.abc import Callable, Iterator
from typing import TextIO

import click


@contextlib.contextmanager
def results_only(exclusive: bool) -> Iterator[Callable[[str], None]]:
    """Yield a function that prints. If `exclusive`, all other output goes to standard error."""
    with contextlib.ExitStack() as stack:
        stream: TextIO = sys.stdout
        if exclusive and stream is sys.__stdout__:
            # For child processes and compiled code. It is never undone, since they may print
            # as late as the exit.
            sys.stdout.flush()
            stream = stack.enter_context(open(os.dup(1), "w", encoding="utf-8"))
            os.dup2(2, 1)
        if exclusive:
            stack.enter_context(contextlib.redirect_stdout(sys.stderr))
        yield lambda text: click.echo(text, file=stream)
