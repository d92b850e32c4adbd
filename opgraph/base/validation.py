"""Checks for parameters: as functions, as attrs fields, and for misspelt keywords."""

import functools
import inspect
import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, ParamSpec, Self, TypeAlias, TypeVar, cast

import attrs
import numpy as np

from opgraph.base.errors import suggest
from opgraph.base.sizes import most_of

P = ParamSpec("P")
R = TypeVar("R")


if TYPE_CHECKING:  # A Var may stand for a parameter of any type.
    _AnyValue: TypeAlias = Any
else:
    _AnyValue = object


@attrs.frozen
class Var(_AnyValue):  # type: ignore[misc]
    """Stands for a parameter that is read from the scope each time the operator runs.

    With a `default` other than None, the variable may be absent.
    """

    name: str = attrs.field(validator=attrs.validators.instance_of(str))
    default: Any = None


def check_integer(name: str, value: Any, minimum: int = 1) -> int:
    """Return `value` as an int. Whole floats such as 1e6 count. Its name decides its limit."""
    if type(value) is not int:
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise TypeError(f"{name} must be a whole number, not {value!r}.")
        if not float(value).is_integer():
            raise ValueError(f"{name} must be a whole number, not {value!r}.")
    whole = int(value)
    if whole < minimum:
        raise ValueError(f"{name} must be at least {minimum}, not {value!r}.")
    if whole > 10_000 and whole > (most := most_of(name)):
        raise ValueError(f"{name} must be at most {most:,}, not {whole:,}. Check its exponent.")
    return whole


def check_number(
    name: str, value: object, low: float = -math.inf, high: float = math.inf, *, above: bool = False
) -> float:
    """Return `value` as a float in [low, high], or in (low, high] with `above`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}.")
    real = float(value)
    if not low <= real <= high or (above and real == low):
        interval = f"{'(' if above else '['}{low:g}, {high:g}]"
        raise ValueError(f"{name} must lie in {interval}, not {value!r}.")
    return real


def check_choice(name: str, value: object, options: Iterable[str]) -> str:
    """Return `value` if it is one of `options`."""
    known = list(options)
    if not isinstance(value, str) or value not in known:
        raise ValueError(f"{name} cannot be {value!r}. {suggest(value, known)}")
    return value


def check_flag(name: str, value: object) -> bool:
    """Return `value` as a bool. Text such as "no" is refused, because it would count as true."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def check_name(name: str, value: object) -> str:
    """Return `value` if it can name a variable."""
    if not isinstance(value, str) or not value:
        raise TypeError(f"{name} must be the name of a variable, not {value!r}.")
    return value


def to_dict(items: Mapping[str, Any]) -> dict[str, Any]:
    """A field converter that keeps a copy of a mapping."""
    return dict(items)


def to_tuple(items: Iterable[Any]) -> tuple[Any, ...]:
    """A field converter that keeps a copy of a sequence."""
    return tuple(items)


def parameter(
    check: Callable[[str, Any], Any], default: object = attrs.NOTHING, optional: bool = False
) -> Any:
    """An attrs field that passes through `check(name, value)`.

    A `Var` is checked when it is read. None is allowed if it is the default, or with `optional`.
    """

    def convert(value: Any, field: "attrs.Attribute[Any]") -> Any:
        if isinstance(value, Var) or (value is None and (optional or default is None)):
            return value
        return check(field.name, value)

    return attrs.field(default=default, converter=attrs.Converter(convert, takes_field=True))


def integer(default: object = attrs.NOTHING, minimum: int = 1, *, optional: bool = False) -> Any:
    """A field for a whole number."""
    return parameter(functools.partial(check_integer, minimum=minimum), default, optional)


def number(
    default: object = attrs.NOTHING,
    low: float = -math.inf,
    high: float = math.inf,
    *,
    above: bool = False,
    optional: bool = False,
) -> Any:
    """A field for a real number."""
    check = functools.partial(check_number, low=low, high=high, above=above)
    return parameter(check, default, optional)


def choice(default: Any, *others: str) -> Any:
    """A field for one of several words; the first is the default."""
    options = [word for word in (default, *others) if word is not None]
    return parameter(functools.partial(check_choice, options=options), default)


def flag(default: bool | None = False) -> Any:
    """A field for True or False."""
    return parameter(check_flag, default)


def variable(default: object = attrs.NOTHING) -> Any:
    """A field that names the variable behind the operator's read or write of the same name."""

    def validate(_: object, field: "attrs.Attribute[Any]", value: Any) -> None:
        if value is not None or default is not None:
            check_name(field.name, value)

    return attrs.field(default=default, validator=validate, metadata={"variable": True})


@functools.lru_cache(maxsize=1024)
def _keywords(function: Callable[..., Any]) -> tuple[str, ...] | None:
    parameters = inspect.signature(function).parameters.values()
    if any(p.kind is p.VAR_KEYWORD for p in parameters):
        return None
    return tuple(p.name for p in parameters if p.name != "self")


@functools.lru_cache(maxsize=1024)
def _signature(kind: Callable[..., Any]) -> inspect.Signature:
    return inspect.signature(kind)


def reject_unknown(
    owner: str,
    given: Iterable[str],
    known: Iterable[str] | None,
    ways_round: Mapping[str, str] | None = None,
) -> None:
    """Raise a TypeError for the first keyword in `given` that `owner` does not take."""
    if known is not None:
        names = tuple(known)
        for keyword in given:
            if keyword not in names:
                hint = (ways_round or {}).get(keyword) or suggest(keyword, names)
                raise TypeError(f"{owner} has no parameter {keyword!r}. {hint}")


def checked(function: Callable[P, R]) -> Callable[P, R]:
    """Make a function answer a misspelt keyword with the nearest one."""

    @functools.wraps(function)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> R:
        if "hessp" in kwargs:  # SciPy's minimize passes that to its method.
            raise TypeError(f"Call the algorithm first, as in method={function.__name__}().")
        if kwargs:
            reject_unknown(f"{function.__name__}()", kwargs, _keywords(function))
        return function(*args, **kwargs)

    return wrapper


@functools.lru_cache(1024)
def _check_call(cls: type, positional: int, *keywords: str) -> None:
    """Binding takes longer than a cheap objective, which makes an `Outcome` in each call."""
    _signature(cls).bind(*[None] * positional, **dict.fromkeys(keywords))


class Checked:
    """Makes a class answer a misspelt keyword with the nearest one."""

    __slots__ = ()

    def __new__(cls, *args: Any, **kwargs: Any) -> Self:
        if kwargs:
            ways_round = getattr(cls, "_ways_round", None)
            reject_unknown(f"{cls.__name__}()", kwargs, _keywords(cls.__init__), ways_round)
        if args:
            try:
                _check_call(cast(Any, cls), len(args), *kwargs)
            except TypeError as error:
                names = ", ".join(
                    f"{n}=..." for n in _keywords(cls.__init__) or () if n not in ("on", "bindings")
                )
                raise TypeError(
                    f"{cls.__name__}(): {error}. It takes {cls.__name__}({names})."
                ) from None
        return super().__new__(cls)

    def __init_subclass__(cls) -> None:
        # Without this, help() and editors would show the signature of __new__.
        cls.__signature__ = _InitSignature()  # type: ignore[attr-defined]


class _InitSignature:
    def __get__(self, instance: object, owner: type[Any]) -> inspect.Signature:
        if instance is not None:
            raise AttributeError("__signature__")
        return inspect.Signature(list(inspect.signature(owner.__init__).parameters.values())[1:])
