"""Errors as one line and an exit code. Only a user's own code earns a traceback."""

import contextlib
import re
import sysconfig
import traceback
import warnings
from collections.abc import Iterator
from types import TracebackType
from typing import Any

import click

from opgraph.base.errors import EvaluationError, NodeError, ObjectiveError
from opgraph.base.text import printable
from opgraph.model.programs.command import ProgramError

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
_EXPECTED = (ValueError, TypeError, KeyError, OSError, ImportError, MemoryError, NodeError)

#: The library's advice, in the words of the command line.
_ADVICE = {
    r"nothing in Stop\(\) ends": "no limit ends",
    r"Pass for example stop=og\.Stop.*": "Give a limit such as --evaluations 10000.",
    r"\nThe run is paused and keeps.*": (
        ". To go on in spite of failures, use --on-failure worst, with `opgraph resume` if the run "
        "has a checkpoint."
    ),
    r"as with constraints=2": "as with --constraints 2",
    r"Stop\(target=\.\.\.\)": "--target",
    r", or with a callback": "",
    r"og\.load\(path, problem=\.\.\.\)": "`opgraph resume FILE PROBLEM`",
    r"include_problem=False": "--without-problem",
    r"run\.save\(\) or og\.Checkpoint": "--checkpoint or run.save()",
    r"og\.Problem\(initial=og\.read_journal\(path\)\)(, or x0= in minimize)?": "--initial FILE",
    r"A journal is read by og\.read_journal\(path\)": "A journal is read too",
    r"initial= of og\.Problem or x0= of minimize": "--initial, or a `start` in the file",
    r"decimal='\.' or decimal=','": "--decimal . or --decimal ,",
    r"bounds=\[-5,5\] with n=10": "--bounds -5:5 with n=10",
}


@contextlib.contextmanager
def reported(verbose: bool) -> Iterator[None]:
    """End the program with a message and an exit code if the block raises."""
    try:
        with contextlib.nullcontext() if verbose else _plain_warnings():
            yield
    except (click.ClickException, click.exceptions.Exit, click.Abort, BrokenPipeError):
        raise
    except KeyboardInterrupt:
        click.echo("Interrupted.", err=True)
        raise SystemExit(INTERRUPTED) from None
    except Exception as error:
        own = users_traceback(error)
        if verbose or not (own or isinstance(error, _EXPECTED)):
            traceback.print_exception(error)
            raise SystemExit(FAILED) from None
        click.echo(explain(error), err=True)
        raise SystemExit(FAILED if own or isinstance(error, NodeError) else BAD_INPUT) from None


@contextlib.contextmanager
def _plain_warnings() -> Iterator[None]:
    """Show warnings as one line, without the place in the source that raised them."""
    usual = warnings.formatwarning

    def plain(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> str:
        if category is not UserWarning:
            return usual(message, category, *place, **more)
        return f"Warning: {printable(_reworded(str(message)))}\n"

    warnings.formatwarning = plain
    try:
        yield
    finally:
        warnings.formatwarning = usual


def _reworded(text: str) -> str:
    for advice, replacement in _ADVICE.items():
        text = re.sub(advice, replacement, text)
    return text


def explain(error: BaseException) -> str:
    """Return the traceback of the user's part in an error, if any, and the error on one line."""
    own = users_traceback(error)
    if own and not isinstance(error, NodeError):
        return own.rstrip()
    text = str(error)
    if not text or not isinstance(error, _EXPECTED):
        text = f"{type(error).__name__}: {text}."
    text = _reworded(text)
    if isinstance(error.__cause__, ProgramError):  # It quotes the program, line by line.
        text = text.replace(" with ProgramError:", ":").replace(". To go on", "\nTo go on")
        return "\n".join(map(printable, f"Error: {text}".splitlines()))
    line = " ".join([*text.splitlines(), *getattr(error, "__notes__", ())])
    return f"{own}Error: {printable(line)}"


def users_traceback(error: BaseException) -> str:
    """Return the traceback from the first frame of a user's code on, or "" if there is none."""
    cause = error.__cause__ if isinstance(error, NodeError) and error.__cause__ else error
    if isinstance(cause, ProgramError):
        return ""
    frames = cause.__traceback__
    while frames is not None and not _is_users(frames):
        frames = frames.tb_next
    # An objective that failed in a worker has its traceback in a note or a cause, not in frames.
    objective = isinstance(error, EvaluationError) and not isinstance(error, ObjectiveError)
    if frames is None and not objective and not isinstance(cause, SyntaxError):
        return ""
    lines = "".join(traceback.format_exception(type(cause), cause, frames)).splitlines()
    return "".join(f"{printable(line.expandtabs())}\n" for line in lines)


def _is_users(entry: TracebackType) -> bool:
    frame = entry.tb_frame
    file, module = frame.f_code.co_filename, str(frame.f_globals.get("__name__"))
    if file == "<dynamic-code>":  # What cloudpickle calls the file of code that it has carried.
        return not module.startswith("opgraph.")
    return not (
        module.partition(".")[0] == "opgraph"
        or file.startswith(("<", sysconfig.get_path("stdlib")))
        or re.search(r"\b(site|dist)-packages\b", file)
    )
