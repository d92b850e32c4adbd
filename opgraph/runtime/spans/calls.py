"""What a call or an attribute comes to: a static value, a function's body, or a line of the trace."""

import ast
import functools
import inspect
import typing
from collections.abc import Callable
from types import BuiltinMethodType, CodeType, FunctionType, MethodType
from typing import Any

import numpy as np

from opgraph.base.names import is_builtin
from opgraph.model.problem import Problem
from opgraph.model.scope import Population
from opgraph.runtime.spans.sources import definition
from opgraph.runtime.spans.specialiser import Frame, private
from opgraph.runtime.spans.trace import (
    GENERATORS,
    PROBLEM_FACTS,
    Dynamic,
    Trace,
    Transient,
    Untraceable,
    is_static,
)

#: These only rearrange their arguments, or ask for their truth or their items.
_ARRANGE = (
    zip,
    enumerate,
    reversed,
    tuple,
    list,
    dict,
    slice,
    any,
    all,
    typing.cast,
    Population.of,
)
_ARRANGING_METHODS = {"items", "values", "keys", "copy", "get", "pop", "setdefault", "update"}
_ARRANGING_METHODS |= {"append", "insert", "extend", "_replace"}
_SHAPE = ("shape", "ndim", "size", "dtype")
_ONE_WORD = ("random", "random_raw")


class Followed(Transient):
    """A function that is called while tracing, and never by the generated code."""

    def __init__(self, call: Callable[..., Any]) -> None:
        self.call = call


class Calls:
    """Follows calls into built-in functions. One that cannot be followed is called `whole`."""

    def __init__(self, trace: Trace, whole: set[CodeType]) -> None:
        self.trace, self.whole = trace, whole

    def attribute(self, owner: Any, name: str) -> Any:
        """Return an attribute."""
        trace = self.trace
        if owner is trace.arguments["problem"]:
            if name in PROBLEM_FACTS:
                return getattr(owner.value, name)
            if name == "costs":
                return MethodType(Problem.costs, owner)
        if owner is trace.arguments["rng"] and name == "bit_generator":
            return trace.assign("rng.bit_generator", lasting=True)
        if type(owner) is Dynamic:
            if isinstance(getattr(owner.value, name), MethodType | BuiltinMethodType):
                return Followed(functools.partial(self._method, owner, name))
            return trace.assign(f"{trace.text(owner)}.{name}", lasting=name in _SHAPE)
        if isinstance(owner, Population) and name in ("parent", "name"):
            raise Untraceable
        if isinstance(found := inspect.getattr_static(type(owner), name, None), property):
            return self.call(found.fget, owner)
        if isinstance(owner, Population | tuple | list | dict) or not is_static(owner):
            return getattr(owner, name)
        value = trace.fold(
            lambda: getattr(owner, name), lambda: trace.compute(f"{{}}.{name}", owner)
        )
        return private(value)

    def truth(self, value: Any) -> bool:
        """Tell whether a value counts as true."""
        return bool(self.call(len, value) if isinstance(value, Population) else value)

    def lambda_(self, node: ast.Lambda, frame: Frame) -> Followed:
        """Return a function that sees the variables of a frame."""
        names = [argument.arg for argument in node.args.args]
        return Followed(lambda *a: frame.inner(dict(zip(names, a, strict=True))).visit(node.body))

    def call(self, function: Any, /, *args: Any, **kwargs: Any) -> Any:
        """Return the result of a call."""
        if isinstance(function, Followed):
            return function.call(*args, **kwargs)
        if type(function) is functools.partial:
            return self.call(function.func, *function.args, *args, **function.keywords | kwargs)
        if type(function) is not Dynamic and self._arranges(function, args):
            return function(*args, **kwargs)
        if function is map:
            return (self.call(args[0], *items) for items in zip(*args[1:], strict=False))

        def later() -> Any:
            if isinstance(function, MethodType) and isinstance(function.__func__, FunctionType):
                return self._follow(function, function.__func__, (function.__self__, *args), kwargs)
            if isinstance(function, FunctionType):
                return self._follow(function, function, args, kwargs)
            return self._leave(self.trace.text(function), args, kwargs)

        if is_static((function, args, kwargs)):
            result = self.trace.fold(lambda: function(*args, **kwargs), later)
            return later() if result is None else private(result)  # None: called for its effect.
        found = NotImplemented if kwargs or not args else self._answer(function, *args)
        return later() if found is NotImplemented else found

    def _method(self, owner: Dynamic, name: str, /, *args: Any, **kwargs: Any) -> Dynamic:
        if isinstance(owner.value, GENERATORS) and name in _ONE_WORD and not (args or kwargs):
            return self.trace.draw_word(owner, name)
        return self._leave(f"{self.trace.text(owner)}.{name}", args, kwargs)

    def _arranges(self, function: Any, args: tuple[Any, ...]) -> bool:
        if isinstance(getattr(function, "__self__", None), tuple | list | dict):
            return function.__name__ in _ARRANGING_METHODS
        if isinstance(function, type) and issubclass(function, tuple) and function is not tuple:
            return True
        arranges = any(function is known for known in _ARRANGE)
        return arranges and not (function in (any, all, tuple, list) and _is_long(args))

    def _answer(self, function: Any, first: Any, *rest: Any) -> Any:
        """Return what a function of Python's own gives, where that needs no call."""
        trace, is_dynamic = self.trace, type(first) is Dynamic
        if function is len:
            if isinstance(first, Population):
                return self.call(Population.__len__, first)
            return trace.length(first) if is_dynamic else len(first)
        if function is type:
            return trace.kind(first)
        if function is isinstance:
            return issubclass(trace.kind(first), *rest)
        if function is hasattr or function is getattr:
            if not (has := hasattr(trace.kind(first), rest[0])) and (
                not is_dynamic or hasattr(first.value, "__dict__")
            ):
                return NotImplemented
            if function is hasattr:
                return has
            return self.attribute(first, rest[0]) if has else rest[1]
        if function is int or function is float or function is np.asarray:
            kind = np.ndarray if function is np.asarray else function
            if is_dynamic and not rest and type(first.value) is kind and trace.kind(first):
                return first
        if (function is max or function is min) and not rest and type(first) is list:
            return first[0] if len(first) == 1 else NotImplemented
        return NotImplemented

    def _follow(
        self, called: Any, function: FunctionType, args: tuple[Any, ...], kwargs: dict[str, Any]
    ) -> Any:
        code = function.__code__
        node = definition(code) if is_builtin(function) and code not in self.whole else None
        can_leave = _is_plain((args, tuple(kwargs.values())))
        if node is not None:
            try:
                with self.trace.attempt():
                    frame = Frame(self, _variables(function, args, kwargs), function.__globals__)
                    if isinstance(node, ast.Lambda):
                        return frame.visit(node.body)
                    return (jump := frame.block(node.body)) and jump.value
            except Untraceable:
                if can_leave:
                    self.whole.add(code)
        if not can_leave:
            raise Untraceable
        return self._leave(self.trace.text(function), args, kwargs)

    def _leave(self, function: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Dynamic:
        """Leave a call to the generated code."""
        keywords = "".join(f"{name}={self.trace.text(value)}, " for name, value in kwargs.items())
        return self.trace.assign(f"{function}({self.trace.texts(args)}{keywords})")


def _is_long(args: tuple[Any, ...]) -> bool:
    """Tell whether the argument is a dynamic array, whose items are better not looked at one by one."""
    return bool(args) and type(args[0]) is Dynamic and isinstance(args[0].value, np.ndarray)


def _is_plain(value: object) -> bool:
    """Tell whether a function can get this from the generated code, and cannot change or use it up."""
    if isinstance(value, tuple):
        return all(map(_is_plain, value))
    return type(value) is Dynamic or (is_static(value) and not isinstance(value, list | dict))


def _variables(function: FunctionType, args: Any, kwargs: Any) -> dict[str, Any]:
    bound = _signature(function).bind(*args, **kwargs)
    bound.apply_defaults()
    cells = (private(cell.cell_contents) for cell in function.__closure__ or ())
    variables = dict(zip(function.__code__.co_freevars, cells, strict=True))
    if "__class__" in variables:
        variables["super"] = Followed(lambda: super(variables["__class__"], args[0]))
    return variables | bound.arguments


@functools.lru_cache(maxsize=1024)
def _signature(function: FunctionType) -> inspect.Signature:
    return inspect.signature(function, follow_wrapped=False)
