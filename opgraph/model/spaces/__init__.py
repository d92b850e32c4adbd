"""Search spaces: what a solution looks like, and how to draw one."""

from opgraph.model.spaces.base import Space
from opgraph.model.spaces.boxes import Integer, Real
from opgraph.model.spaces.coordinates import Coordinates
from opgraph.model.spaces.discrete import Binary, Choice, Permutation
from opgraph.model.spaces.mixed import Mixed, SpaceLike, as_space

__all__ = [
    "Binary",
    "Choice",
    "Coordinates",
    "Integer",
    "Mixed",
    "Permutation",
    "Real",
    "Space",
    "SpaceLike",
    "as_space",
]
