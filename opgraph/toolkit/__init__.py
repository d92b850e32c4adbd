"""What operators, algorithms and problems are made of, built in or not. See docs/plugins.md.

Importing this is quick. Decorating a kernel outside opgraph imports numba, so keep yours in a module
of their own behind a `LazyModule`.

- **Settings.** The fields `integer`, `number`, `choice`, `flag` and `parameter` check a setting
  when the operator is made. They also take an `og.Var`, whose value they check when it is read.
  None is allowed where it is the default, or with `optional=True`. `variable` takes no `og.Var`.
  The `check_` functions do the same for a function's arguments.
- **Ranking.** `order`, `ranks` and `better` take `problem.costs(quality)` of one objective, and
  optionally the `violation`. The smaller violation wins, the cost decides between equal ones, and
  NaN ranks worst. For several objectives there is `pareto.nondomination_ranks`.
- **Reads.** An operator whose reads depend on its settings returns a `Read` for each from `inputs`.
- **Spaces.** `Coordinates` shows any space as a box of reals, and tells what its columns hold.
- **Kernels.** `kernel` compiles a loop. `inline` and `allocation_free` are for what it calls.
- **Linear algebra.** Within `one_blas_thread()`, its bits do not depend on the number of cores.
- **Routing.** A problem offers its `Distances`, which a kernel reads by `edge_length`.
- **A user's function.** `awaited` and `as_array` take its answer as an objective's is taken.
- **Files and messages.** `read_table` reads a CSV file. `brief`, `printable` and `suggest` put
  what a user gave into an error message.
"""

import typing as _typing

import numpy as _np

from opgraph.base.arrays import Array, as_array
from opgraph.base.awaiting import awaited
from opgraph.base.blas import one_blas_thread
from opgraph.base.errors import suggest
from opgraph.base.lazy import LazyModule
from opgraph.base.names import brief
from opgraph.base.sizes import check_memory
from opgraph.base.tables.reading import read_table
from opgraph.base.tables.table import CsvTable as Table
from opgraph.base.text import printable
from opgraph.base.validation import (
    check_choice,
    check_flag,
    check_integer,
    check_name,
    check_number,
    checked,
    choice,
    flag,
    integer,
    number,
    parameter,
    variable,
)
from opgraph.graph.operator import Read
from opgraph.model.ranking import better, order, ranks
from opgraph.model.spaces import Coordinates
from opgraph.toolkit.roads import Distances, Roads

__all__ = [
    "Array",
    "Coordinates",
    "Distances",
    "LazyModule",
    "Read",
    "Roads",
    "Table",
    "allocation_free",
    "as_array",
    "awaited",
    "better",
    "brief",
    "check_choice",
    "check_flag",
    "check_integer",
    "check_memory",
    "check_name",
    "check_number",
    "checked",
    "choice",
    "draw_seed",
    "edge_length",
    "flag",
    "inline",
    "integer",
    "kernel",
    "lean",
    "number",
    "one_blas_thread",
    "order",
    "parameter",
    "printable",
    "ranks",
    "read_table",
    "road_length",
    "suggest",
    "variable",
]

if _typing.TYPE_CHECKING:
    from opgraph.base.compilation import allocation_free, inline, kernel, lean
    from opgraph.toolkit._road_kernels import edge_length, road_length
else:

    def __getattr__(name):
        if name in ("edge_length", "road_length"):
            from opgraph.toolkit._road_kernels import edge_length

            return edge_length
        if name not in ("allocation_free", "inline", "kernel", "lean"):
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from opgraph.base import compilation

        return getattr(compilation, name)

    def __dir__():
        return sorted({*globals(), *__all__})


def draw_seed(rng: _np.random.Generator) -> int:
    """Draw the seed of a kernel's stream. 63 bits, so that numba always sees one integer type."""
    return int(rng.bit_generator.random_raw()) >> 1
