"""The straight code of one pass, which is run while it is written.

A value is *static* if it follows from the operators' settings and the problem, and *dynamic* if it
comes from the scope or the generator. Tuples, lists, dicts and populations may hold both kinds.
They exist only while tracing, and are built where the code needs one.
"""

import contextlib
import math
from collections.abc import Callable, ItemsView, Iterator, ValuesView
from types import BuiltinMethodType, MethodType, ModuleType, UnionType
from typing import Any, NamedTuple, NoReturn

import numpy as np

from opgraph.graph.operator import Operator, settings_of
from opgraph.model.problem import from_signal_handler
from opgraph.model.scope import Scope

#: What is static of a problem. Runs whose problems agree in these share their spans.
PROBLEM_FACTS = ("space", "objectives", "maximize", "constraints", "equalities", "noisy")
_MOST_STEPS, _MOST_ITEMS = 1500, 24
_LITERALS = (type(None), bool, int, str)
_IMMUTABLE = (*_LITERALS, float, np.generic, range, UnionType)
#: Whatever holds values that cannot be seen without using it up.
STREAMS = (Iterator, ValuesView, ItemsView)
GENERATORS = (np.random.Generator, np.random.BitGenerator)


class Untraceable(BaseException):
    """The code does something that a trace cannot express. No operator's handler catches this."""


class Step(NamedTuple):
    """A statement, or a condition that must hold for the steps after it."""

    text: str
    is_guard: bool = False


class Dynamic:
    """A local variable of the generated code, with its `value` in the pass being traced.

    Asking for its truth or its items adds a guard, so Python's own `zip`, `any` and the like work.
    """

    __slots__ = ("name", "trace", "value")

    def __init__(self, trace: "Trace", name: str, value: Any) -> None:
        self.trace, self.name, self.value = trace, name, value

    def __bool__(self) -> bool:
        truth = bool(self.value)
        self.trace.guard(self.name if truth else f"not {self.name}")
        return truth

    def __iter__(self) -> Iterator["Dynamic"]:
        return iter(self.trace.unpack(self))

    def _refuse(self, *_: object) -> NoReturn:
        raise Untraceable

    __eq__ = __hash__ = __index__ = __float__ = __array__ = __format__ = _refuse


def is_static(value: object) -> bool:
    """Tell whether a value is the same in every pass."""
    if isinstance(value, tuple | list):
        return all(map(is_static, value))
    if isinstance(value, dict):
        return all(map(is_static, value.values()))
    if isinstance(value, slice):
        return is_static((value.start, value.stop, value.step))
    if isinstance(value, MethodType | BuiltinMethodType):
        return is_static(value.__self__)
    if isinstance(value, Operator):
        return not any(type(setting) is Dynamic for setting in settings_of(value).values())
    return not isinstance(value, (Dynamic, Scope, Transient, *STREAMS))


class Transient:
    """The base of whatever else has a meaning only while tracing."""


class Trace:
    """The steps so far. `names` holds the constants, which all traces of a span share."""

    def __init__(self, names: dict[str, Any], **arguments: object) -> None:
        self.names, self.locals = names, dict(arguments)
        self.steps: list[Step] = []
        #: The guards that hold, and the results of expressions that cannot have changed.
        self.known: dict[str, Any] = {}
        self.arguments = {name: Dynamic(self, name, value) for name, value in arguments.items()}

    def text(self, value: Any) -> str:
        """Return an expression for a value."""
        kind = type(value)
        if kind is Dynamic:
            if isinstance(value.value, GENERATORS) and "saved" not in self.known:
                self.known["saved"] = True
                self.write("saved = rng.bit_generator.state")
            return str(value.name)
        if kind in _LITERALS or (kind is float and math.isfinite(value)):
            return f"({value!r})"
        if kind is float:
            return "nan" if value != value else "inf" if value > 0 else "(-inf)"
        if kind is list or isinstance(value, STREAMS):
            return f"[{self.texts(value)}]"
        if isinstance(value, tuple):
            return f"{'' if kind is tuple else self.text(kind)}({self.texts(value)})"
        if kind is dict:
            return f"{{{', '.join(f'{self.text(k)}: {self.text(v)}' for k, v in value.items())}}}"
        if kind is slice:
            return f"slice({self.texts((value.start, value.stop, value.step))})"
        owner = value.__self__ if isinstance(value, MethodType | BuiltinMethodType) else None
        if owner is not None and not isinstance(owner, ModuleType):
            return f"{self.text(owner)}.{value.__name__}"
        if not is_static(value):
            raise Untraceable
        name = next((name for name, known in self.names.items() if _is_twin(known, value)), None)
        self.names.setdefault(name := name or f"c{len(self.names)}", value)
        return name

    def draw_word(self, generator: Dynamic, method: str) -> Dynamic:
        """Return a draw that takes one word of the stream. Counting these is cheaper than saving."""
        if "saved" not in self.known:
            self.known["words"] = self.known.get("words", 0) + 1
            self.write(f"words = {self.known['words']}")
        return self.assign(f"{generator.name}.{method}()")

    def texts(self, values: Any) -> str:
        """Return expressions for some values, each followed by a comma."""
        return "".join(f"{self.text(value)}, " for value in values)

    def write(self, text: str, is_guard: bool = False) -> None:
        """Add a step without running it."""
        if len(self.steps) >= _MOST_STEPS:
            raise Untraceable
        self.steps.append(Step(text, is_guard))

    def run(self, statement: str) -> None:
        """Add a statement, and run it."""
        self.write(statement)
        exec(statement, self.names, self.locals)

    def guard(self, condition: str) -> None:
        """Add a condition that holds in this pass."""
        if condition not in self.known:
            self.known[condition] = True
            self.write(condition, is_guard=True)

    def assign(self, expression: str, lasting: bool = False) -> Dynamic:
        """Return a variable with an expression's value. A `lasting` one is computed only once."""
        if lasting and isinstance(found := self.known.get(f"={expression}"), Dynamic):
            return found
        self.run(f"{(name := f'v{len(self.steps)}')} = {expression}")
        found = self.known[f"={expression}"] = Dynamic(self, name, self.locals[name])
        return found

    def compute(self, template: str, *operands: Any) -> Dynamic:
        """Return a variable for an operation. On plain numbers it is lasting."""
        values = (each.value if type(each) is Dynamic else each for each in operands)
        lasting = all(isinstance(value, _IMMUTABLE) for value in values)
        return self.assign(template.format(*map(self.text, operands)), lasting)

    def fold(self, work: Callable[[], Any], otherwise: Callable[[], Any]) -> Any:
        """Return the result of work on static values. A new array each time is left to `otherwise`."""
        result = work()
        if isinstance(result, _IMMUTABLE) or _is_same(result, work()):
            return result
        return otherwise()

    def kind(self, value: Any) -> type:
        """Return a value's type, which for a dynamic one takes a guard."""
        if type(value) is not Dynamic:
            return type(value)
        kind = type(value.value)
        test = "{} is None" if value.value is None else f"type({{}}) is {self.text(kind)}"
        self.guard(test.format(value.name))
        return kind

    def length(self, value: Dynamic) -> Dynamic:
        """Return a variable with a value's length."""
        return self.assign(
            f"len({value.name})", isinstance(value.value, np.ndarray | tuple | range)
        )

    def unpack(self, value: Dynamic) -> list[Dynamic]:
        """Return a variable for each item of a short sequence, under a guard on its length."""
        if (count := len(value.value)) > _MOST_ITEMS:
            raise Untraceable
        self.guard(f"{self.length(value).name} == {count}")
        names = [f"v{len(self.steps)}_{i}" for i in range(count)]
        self.run(f"[{', '.join(names)}] = {value.name}")
        return [Dynamic(self, name, self.locals[name]) for name in names]

    @contextlib.contextmanager
    def attempt(self) -> Iterator[None]:
        """Take back the steps of a block that fails. Any error counts as untraceable."""
        count, known = len(self.steps), self.known.copy()
        try:
            yield
        except (Untraceable, Exception) as error:
            if from_signal_handler(error):
                raise
            del self.steps[count:]
            self.known = known
            raise Untraceable from error


def _is_twin(a: Any, b: Any) -> bool:
    if a is not b and type(a) is type(b) is np.ndarray and a.base is not None:
        return bool(a.__array_interface__ == b.__array_interface__)
    return a is b


def _is_same(a: Any, b: Any) -> bool:
    if isinstance(a, dict):
        return _is_same(list(a.values()), list(b.values()))
    if isinstance(a, tuple | list):
        return all(map(_is_same, a, b))
    if isinstance(a, np.ndarray) and a.base is not None:
        return a.base is b.base  # A view of an array that lasts.
    return a is b or isinstance(a, (*_IMMUTABLE, MethodType, BuiltinMethodType, slice, frozenset))
