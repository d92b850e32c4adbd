"""The operator: a frozen description of one job, with the variables that it reads and writes."""

import enum
import functools
import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self, cast

import attrs

from opgraph.base.errors import GraphError, suggest
from opgraph.base.names import arguments, call_text
from opgraph.base.validation import Checked, Var, check_name, variable
from opgraph.model.problem import Problem
from opgraph.model.spaces import Space

#: Parameters of `apply` that the engine fills, and that therefore name no variable.
SERVICES = ("rng", "problem", "scope", "record", "run", "_session")
REQUIRED: Any = inspect.Parameter.empty


class _Marker(enum.Enum):
    UNCHANGED = "UNCHANGED"
    REMOVED = "REMOVED"


#: An operator returns this in place of a value to leave the variable as it is.
UNCHANGED: Any = _Marker.UNCHANGED
#: An operator returns this in place of a value to delete the variable.
REMOVED: Any = _Marker.REMOVED


class Read(NamedTuple):
    """A variable that an operator reads. `default` is `REQUIRED`, or stands in for it."""

    name: str
    default: Any = REQUIRED


def _pairs(names: Mapping[str, str] | Iterable[tuple[str, str]]) -> tuple[tuple[str, str], ...]:
    return tuple(sorted(dict(names).items()))


@functools.lru_cache(maxsize=1024)
def parameters_of(function: Callable[..., Any]) -> tuple[Read, ...]:
    """Return the positional parameters of a function."""
    return tuple(
        Read(p.name, p.default)
        for p in inspect.signature(function).parameters.values()
        if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)
    )


@attrs.frozen(kw_only=True)
class Operator(Checked):
    """One step of an algorithm. Subclasses are decorated with `@attrs.frozen(kw_only=True)`.

    The parameters of `apply` name the variables read, and `writes` names what it returns. `on`
    is the population that it works on; by default, the one that the node before it left.
    `"."` is the scope itself. On a population, an array is written as a column and any other
    value goes to the scope around it, as does a name that starts with `"../"`.
    """

    #: The names under which the results of `apply` are stored.
    writes: ClassVar[tuple[str, ...]] = ()
    #: Whether it works on a population, as opposed to the scope around the populations.
    on_population: ClassVar[bool] = True
    #: The spaces that it fits. Empty means all.
    spaces: ClassVar[tuple[type[Space], ...]] = ()
    #: "one" or "several", if it needs that many objectives.
    needs_objectives: ClassVar[str | None] = None
    #: Whether it leads a search along equalities, so that a run need not warn of them.
    follows_equalities: ClassVar[bool] = False

    on: str | None = variable(None)
    bindings: tuple[tuple[str, str], ...] = attrs.field(default=(), converter=_pairs, repr=False)

    if not TYPE_CHECKING:

        def __new__(cls, *args, **kwargs):
            """Unpickling starts from here, so a field that is newer than a pickle has its default."""
            operator = super().__new__(cls, *args, **kwargs)
            for field in () if kwargs else cls.__attrs_attrs__:
                if field.default is not attrs.NOTHING and type(field.default) is not attrs.Factory:
                    object.__setattr__(operator, field.name, field.default)
            return operator

    def apply(self, *args: Any, **kwargs: Any) -> Any:
        """Do the job, change nothing in place, and return one value per name in `writes`."""
        raise NotImplementedError(f"{type(self).__name__} must define apply().")

    def for_problem(self, problem: Problem) -> "Operator":
        """Return the operator to run on this problem, or raise ValueError if there is none."""
        if self.spaces and not isinstance(problem.space, self.spaces):
            fits = " or ".join(space.__name__ for space in self.spaces)
            raise GraphError(
                f"it works on a {fits} space, but the problem's space is {problem.space!r}. "
                "Replace it with an operator for that space."
            )
        if self.needs_objectives not in (None, "one" if problem.objectives == 1 else "several"):
            needs = "one objective" if self.needs_objectives == "one" else "several objectives"
            raise GraphError(
                f"it needs {needs}, but the problem has {problem.objectives}. Choose an "
                "algorithm or operator for that kind of problem."
            )
        return self

    def rebind(self, **names: str) -> Self:
        """Return a copy that uses other variables: `rebind(quality="fitness")`."""
        known = [read.name for read in self.inputs() if read.name not in SERVICES]
        known += [name.removeprefix("../") for name in self.outputs()]
        for formal, actual in names.items():
            check_name(formal, actual)
            if formal not in known:
                raise TypeError(
                    f"{self.describe()} neither reads nor writes {formal!r}. "
                    f"{suggest(formal, known)}"
                )
        fields = {
            name: names.pop(name) for name in _name_fields(cast(type, type(self))) if name in names
        }
        return attrs.evolve(self, bindings={**dict(self.bindings), **names}, **fields)

    def inputs(self) -> tuple[Read, ...]:
        """The parameters of `apply`, before rebinding."""
        return parameters_of(type(self).apply)[1:]

    def outputs(self) -> tuple[str, ...]:
        """The names of the results of `apply`, before rebinding."""
        return (self.writes,) if isinstance(self.writes, str) else self.writes

    def actual(self, formal: str) -> str:
        """Return the variable that a name of `inputs` or `outputs` is bound to."""
        fields = _name_fields(type(self))  # type: ignore[arg-type]
        if not (self.bindings or "/" in formal or formal in fields):
            return formal
        bare = formal.removeprefix("../")
        name = dict(self.bindings).get(bare, bare) if self.bindings else bare
        if bare in fields:
            name = getattr(self, bare) or bare
        outward = (
            bare != formal and not name.startswith(("/", "../")) and self.on not in (None, ".")
        )
        return f"../{name}" if outward else name

    def variables_read(self) -> tuple[Read, ...]:
        """The variables that it reads, parameters given as `Var` included."""
        reads = [Read(self.actual(n), d) for n, d in self.inputs() if n not in SERVICES]
        for var in self.variable_parameters().values():
            reads.append(Read(var.name, REQUIRED if var.default is None else var.default))
        return tuple(reads)

    def variables_written(self) -> tuple[str, ...]:
        """The variables that it writes."""
        return tuple(map(self.actual, self.outputs()))

    def variable_parameters(self) -> dict[str, Var]:
        """The parameters that are given as `Var`."""
        return {name: value for name, value in self._settings().items() if isinstance(value, Var)}

    def columns(self, known: Callable[[str], set[str]]) -> Mapping[str, set[str] | None]:
        """For the check before a run: the columns of each population that it writes.

        `known(name)` gives the columns of a population so far, and `known(".")` those of its own.
        A population that is not described here is trusted to have any column; None marks one
        that the operator removes.
        """
        return {}

    def bytes_needed(self, problem: Problem, rows: int) -> float:
        """For the check before a run: the bytes that it needs for `rows` individuals.

        Only what grows faster than the population itself counts, such as a matrix of distances.
        """
        return 0.0

    def leaves(self) -> str | None:
        """The population that the next operator works on, unless that one names its own.

        None passes on the one that this operator was given, as one that only looks does.
        """
        return self.on if self.outputs() else None

    def may_stop(self) -> bool:
        """Whether it can end a run, through the run itself or by writing `stop_reason`."""
        return any(read.name == "run" for read in self.inputs()) or writes_stop_reason(self)

    def replacing(self, old: "Operator") -> Self:
        """Return a copy that takes over the settings of `old` which it leaves open."""
        if self.on is None and self.on_population and old.on is not None:
            return attrs.evolve(self, on=old.on)
        return self

    def describe(self) -> str:
        """Show it on one line, without the parameters that are at their default."""
        shown = {k: v for k, v in arguments(self, defaults=False).items() if k != "bindings"}
        shown |= {"on": shown.pop("on")} if "on" in shown else {}
        return self._call_text(type(self).__name__, shown)

    def _call_text(self, name: str, shown: Mapping[str, object]) -> str:
        rebound = call_text(".rebind", dict(self.bindings)) if self.bindings else ""
        return call_text(name, shown) + rebound

    def _settings(self) -> Mapping[str, Any]:
        return {f.name: getattr(self, f.name) for f in self.__attrs_attrs__ if f.init}

    def _with_settings(self, values: Mapping[str, Any]) -> Self:
        return attrs.evolve(self, **values)


@functools.lru_cache(maxsize=1024)
def _name_fields(kind: type) -> tuple[str, ...]:
    return tuple(f.name for f in attrs.fields(kind) if f.metadata.get("variable"))


@attrs.frozen(kw_only=True)
class Placeholder(Operator):
    """A slot that is filled when a run starts. Subclasses define `choose`."""

    def choose(self, problem: Problem) -> Operator:
        """Return the operator for this problem."""
        raise GraphError("it is an empty slot. Fill it with graph.replace(name, operator).")

    def for_problem(self, problem: Problem) -> Operator:
        """Return the chosen operator, on this slot's population."""
        return self.choose(problem).replacing(self).for_problem(problem)


def writes_stop_reason(operator: Operator) -> bool:
    """Tell whether an operator can end the main loop by itself."""
    return any(name.endswith("stop_reason") for name in operator.variables_written())


def settings_of(operator: Operator) -> Mapping[str, Any]:
    """Return an operator's parameters."""
    return operator._settings()


def with_settings(operator: Operator, values: Mapping[str, Any]) -> Operator:
    """Return a copy of an operator with values in place of its `Var` parameters."""
    return operator._with_settings(values)
