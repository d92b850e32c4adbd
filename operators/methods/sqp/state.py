"""The state of a descent. Each record is a dict in the scope, whose keys checkpoints hold."""

from typing import TypedDict

from opgraph.toolkit import Array

#: The step lengths alpha that were tried, each with its merit phi(alpha).
Trials = tuple[tuple[float, float], ...]


class Differences(TypedDict):
    """The variable `probing`: finite differences at a point. Tables go by side, then by variable."""

    point: Array
    values: Array
    coarseness: int  # Its place in `STEPS`.
    offsets: Array  # h
    wanted: Array
    probed: Array  # Whether it has been evaluated.
    changes: Array  # values(point + h) - values(point)
    magnitude: float  # |cost| at the start of the descent.


class Curvature(TypedDict, total=False):
    """The variable `curvature`: the Hessian B and its inverse H, for variables divided by `units`."""

    units: Array
    scale: float  # The first H is this times the identity.
    updates: int
    matrix: Array  # H, in the full form.
    diagonal: Array  # That of B, in the full form.
    pairs: Array  # The latest (s, y), in the limited form.


class Line(TypedDict, total=False):
    """The variable `line`: a search for the least merit phi(alpha) at `start + alpha * direction`."""

    start: Array
    values: Array
    slopes: Array  # The Jacobian of the values.
    room: Array  # The longest steps down and up.
    coarseness: int
    projects: bool  # Whether trials are projected onto the bounds.
    direction: Array  # p
    multipliers: Array  # lambda
    consistent: bool  # Whether the linearised constraints can be met.
    along: Array  # B p
    weights: Array  # The penalty of each constraint.
    merit: float  # phi(0)
    slope: float  # phi'(0)
    longest: float  # The limit on alpha.
    share: float  # The next alpha.
    trials: int
    tried: Trials
    moved: bool
    end: Array  # The best point so far,
    best: float  # its merit,
    pull: Array  # and B s for the step s to it.
    uncorrected: "Line"  # What a second-order correction has replaced,
    level: float  # and in there, the merit of its full step.
    before_correction: float  # The merit before the latest correction.
