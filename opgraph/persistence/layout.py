"""A run's state as dictionaries with fixed keys, which is what a checkpoint stores.

Keys that an older format lacks take their defaults.
"""

import hashlib
import sys
from array import array
from typing import Any, NamedTuple

import numpy as np

from opgraph.base.generators import new_generator
from opgraph.base.names import arguments, same
from opgraph.model.admission import is_builtin_space
from opgraph.model.change import Change
from opgraph.model.problem import Problem, shape_of
from opgraph.model.spaces import Choice, Mixed, Space
from opgraph.runtime.best import Best
from opgraph.runtime.front_progress import FrontProgress
from opgraph.runtime.known import keys_of
from opgraph.runtime.program import Place, Program
from opgraph.runtime.recommendation import Evidence
from opgraph.runtime.state import Batch, Cursor, State

#: Pickled bytecode runs only under the Python that made it.
PYTHON = f"{sys.implementation.name} {sys.version_info.major}.{sys.version_info.minor}"
SETTINGS = ("graph", "seed", "stop", "on_failure", "history_every", "variables", "identity")
_COUNTERS = (
    "evaluations", "requested", "failures", "retries", "generation", "generations", "improved",
    "seconds", "reason", "repeats", "asked", "attempts",
)  # fmt: skip
_BATCH = ("source", "solutions", "serial", "pending", "quality", "g", "done", "extras", "columns")
#: By their key in the file, the state's fields that hold a record.
_RECORDS = {
    "best": ("best", Best),
    "reach": ("front_progress", FrontProgress),
    "evidence": ("evidence", Evidence),
}


def flatten(state: State, program: Program) -> dict[str, Any]:
    """Return the state in types that do not depend on opgraph's private classes."""

    def cursor(at: Cursor) -> dict[str, Any]:
        return {
            "place": tuple(program.places[at.pc]),
            "scope": at.scope,
            "rng": at.rng.bit_generator.state,
            "passes": at.passes,
            "batch": at.batch and {name: getattr(at.batch, name) for name in _BATCH},
            "flight": [{name: getattr(child, name) for name in _BATCH} for child in at.flight],
            "waiting": at.waiting,
            "branches": None if at.branches is None else [cursor(b) for b in at.branches],
        }

    records = {key: getattr(state, field) for key, (field, _) in _RECORDS.items()}
    return {
        **{name: getattr(state, name) for name in _COUNTERS},
        "cursor": cursor(state.cursor),
        "stale": state.stale and {name: getattr(state.stale, name) for name in _BATCH},
        "changes": [tuple(change) for change in state.changes],
        **{key: record and record._asdict() for key, record in records.items()},
        "history": {k: np.array(v) if type(v) is array else v for k, v in state.history.items()},
    }


def restore(data: dict[str, Any], program: Program) -> State:
    """Undo `flatten`."""

    def cursor(at: dict[str, Any]) -> Cursor:
        rng = new_generator(0)
        rng.bit_generator.state = at["rng"]
        return Cursor(
            pc=program.places.index(Place(*at["place"])),
            scope=at["scope"],
            rng=rng,
            passes=at["passes"],
            batch=at["batch"] and Batch(**at["batch"]),
            flight=tuple(Batch(**child) for child in at.get("flight", ())),
            waiting=at["waiting"],
            branches=None if at["branches"] is None else [cursor(b) for b in at["branches"]],
        )

    history = {
        names: block if isinstance(block, list) else array("d", block.tobytes())
        for names, block in data["history"].items()
    }
    parts: dict[str, Any] = {
        field: kind(**data[key]) for key, (field, kind) in _RECORDS.items() if data.get(key)
    }
    parts |= {name: data[name] for name in _COUNTERS if name in data}
    parts["stale"] = data.get("stale") and Batch(**data["stale"])
    parts["changes"] = tuple(Change(*change) for change in data.get("changes", ()))
    state = State(cursor(data["cursor"]), history, **parts)
    if isinstance(asked := data["asked"], int):  # Format 1 counts the first open rows.
        serials = [b.serial + int(row) for b in state.batches() for row in b.open_rows()]
        state.asked = dict.fromkeys(serials[: asked * (state.reason == "ask")], np.nan)
    return state


class Earlier(NamedTuple):
    """What is known of a run's problem so far: `starts_of` it, and its space if that is built in.

    The options of that space are only labels, so that it holds nothing of the user's.
    """

    space: Space | None
    starts: str | None

    @staticmethod
    def of(problem: Problem) -> "Earlier":
        """Return that of a problem at hand."""
        space = _labelled(problem.space) if is_builtin_space(problem.space) else None
        return Earlier(space, starts_of(problem))


def _labelled(space: Space) -> Space:
    if isinstance(space, Mixed):
        return Mixed({name: _labelled(part) for name, part in space.parts.items()})
    if not isinstance(space, Choice):
        return space
    return Choice(distinct_labels(space), arguments(space)["n"])


def distinct_labels(space: Space) -> list[str]:
    """Return a text for each option, if there are any. Those that read alike get stars."""
    labels: dict[str, None] = {}
    for text in map(str, space._option_labels() or ()):
        while text in labels:
            text += "*"
        labels[text] = None
    return list(labels)


def starts_of(problem: Problem) -> str:
    """Return a hash of the starting solutions, by which further ones are noticed."""
    keys = () if problem.initial is None else keys_of(problem.initial)
    return hashlib.sha256(repr(list(keys)).encode()).hexdigest()[:16]


def misfit(problem: Problem, saved: dict[str, Any], *, may_move: bool) -> str | None:
    """Say why a problem cannot take the place of one with that `shape`."""
    now, saved = shape(problem), {"equalities": 0, **saved}
    for key, was in saved.items():
        if not same(now[key], was) and not (may_move and key in ("lower", "upper")):
            return (
                f"{key} is {now[key]}, but the run was made with {was}. Only the objective, the "
                "bounds and options of built-in spaces, and the starting solutions can change."
            )
    return None


def shape(problem: Problem) -> dict[str, Any]:
    """Return what another problem must share with this one to take its place."""
    space = problem.space
    no_rows = np.zeros((0, space.n), space.dtype)
    is_named = type(space).to_columns is not Space.to_columns
    return {
        "space": type(space).__name__,
        "n": space.n,
        "lower": getattr(space, "lower", None),
        "upper": getattr(space, "upper", None),
        **{name: getattr(problem, name) for name in ("objectives", "constraints", "maximize")},
        "equalities": shape_of(problem).equalities,
        "variables": list(space.to_columns(no_rows)) if is_named else None,
    }
