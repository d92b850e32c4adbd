"""Python's and NumPy's functions as numba computes them, for kernels that run uncompiled.

Compiled code calls the C library and never raises for a number. Python raises, and NumPy has its
own exponentials, pairwise sums and sorts. Whatever is not listed here is left to the compiler.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from opgraph.base.kernels.settings import never_compile

#: NumPy computes with smaller types in their own width, and numba in 64 bits.
DTYPES = frozenset(map(np.dtype, (np.bool_, np.int64, np.uint64, np.float64)))
#: Methods of arrays that round nothing and leave no order open.
EXACT_METHODS = {
    *("all", "any", "argmax", "argmin", "astype", "copy", "fill", "flatten", "item"),
    *("nonzero", "ravel", "reshape", "transpose", "view"),
}
_EXACT_IN_NUMPY = """
    abs all any argmax argmin array asarray ascontiguousarray bool_ ceil concatenate copy
    copysign count_nonzero empty empty_like eye flatnonzero float64 floor full full_like int64
    isfinite isinf isnan nonzero ones ones_like rint sqrt trunc uint64 where zeros zeros_like
"""
_EXACT_IN_MATH = "copysign erf erfc fabs frexp isfinite isinf isnan ldexp nextafter"
_IN_C_LIBRARY = "acos asin atan atan2 cos cosh exp expm1 log log10 log1p log2 sin sinh tan tanh"
_INTEGERS = (int, np.integer)
#: Powers that the compiler computes without `pow` if it knows the exponent.
_SHORTCUTS: dict[float, Callable[[Any], Any]] = {
    2.0: lambda x: x * x,
    0.5: lambda x: math.inf if x == -math.inf else abs(np.sqrt(x)),
    -1.0: lambda x: divide(1.0, x),
}


class MustCompile(Exception):
    """The uncompiled form cannot go on, for the reason given."""


def refuse(what: str) -> None:
    """Leave the call to the compiler, unless that is switched off."""
    if not never_compile():
        raise MustCompile(what)


def refusing(function: Callable[..., Any], what: str) -> Callable[..., Any]:
    """Return a stand-in for a function that only the compiler may call."""
    return function if never_compile() else lambda *args, **kwargs: refuse(what)


def divide(a: Any, b: Any) -> Any:
    """Return `a / b`, which is infinite or NaN for a divisor of 0."""
    try:
        return a / b
    except ZeroDivisionError:
        return np.float64(a) / b


def power(base: Any, exponent: Any, literal: bool = False) -> Any:
    """Return `base ** exponent`. A `literal` exponent is written out in the source."""
    if isinstance(base, np.ndarray) or isinstance(exponent, np.ndarray):
        refuse("a power of an array")
        return base**exponent
    if isinstance(exponent, _INTEGERS):
        if isinstance(base, _INTEGERS):
            if exponent < 0:
                refuse("a negative power of an integer")
            return base**exponent
        if abs(int(exponent)) <= 0x10000:
            return _by_squaring(base, exponent)
    try:
        result = math.pow(base, exponent)
    except (ValueError, OverflowError):
        result = np.float64(base) ** exponent
    if exponent in _SHORTCUTS:
        shortcut = _SHORTCUTS[exponent](float(base))
        if literal:
            return shortcut
        if abs(shortcut - result) > 0:
            refuse("a power whose last bit depends on whether the compiler knows the exponent")
    elif (base == 10 and exponent % 1) or (base == 2 and math.exp2(exponent) != result):
        refuse("a power for which the compiler may call exp2 or exp10")
    return result


def _by_squaring(base: float, exponent: Any) -> Any:
    result, rest = 1.0, abs(exponent)
    while rest:
        if rest & 1:
            result *= base
        base, rest = base * base, rest >> 1
    return 1.0 / float(result) if exponent < 0 else result  # Here numba too refuses 0.


def invert(value: Any) -> Any:
    """Return `~value`, which negates a flag."""
    return not value if isinstance(value, bool) else ~value


def receiver(value: Any, method: str) -> Any:
    """Return the object of a method that is not among the exact ones, if it is exact for this."""
    if isinstance(value, np.ndarray) and method in ("max", "min"):
        if np.signbit(value[value == 0]).any():
            refuse("an extreme among zeros of either sign")
    elif isinstance(value, np.ndarray) and (value.dtype.kind == "f" or "arg" in method):
        refuse(f"the method {method}")
    return value


def _never_raising(name: str) -> Callable[..., Any]:
    in_c, in_numpy = getattr(math, name), getattr(np, name)

    def function(*args: Any) -> Any:
        if not isinstance(args[0], np.ndarray):
            try:
                return in_c(*args)
            except (ValueError, OverflowError):
                return in_numpy(*args)
        refuse(f"{name} of an array")
        return in_numpy(*args)

    return function


def _fitting(convert: Callable[[Any], int]) -> Callable[[Any], int]:
    def function(value: Any) -> int:
        if isinstance(value, float) and not -(2.0**63) <= value < 2.0**63:
            refuse("a number that no integer holds")
        return convert(value)

    return function


#: Stands in for calls of `int`, whose name may also mean the type.
whole = _fitting(int)


def _pow(base: float, exponent: float) -> Any:
    if isinstance(exponent, _INTEGERS):
        refuse("math.pow with a whole exponent")
    return power(float(base), float(exponent))


def _is_plainly_whole(n: object) -> bool:
    if isinstance(n, float):
        return n.is_integer() and abs(n) < 2**52 and str(n) != "-0.0"
    return isinstance(n, int | np.int64)


def _arange(*args: Any, **kwargs: Any) -> Any:
    """NumPy derives its own step from the first two entries, so only whole numbers agree."""
    if kwargs or not all(map(_is_plainly_whole, args)):
        refuse("arange of other than whole numbers")
    return np.arange(*args, **kwargs)


def _round(value: Any, digits: int | None = None) -> Any:
    if digits is not None:
        refuse("rounding to digits")
        return round(value, digits)
    return _fitting(round)(value)


def _stand_ins() -> dict[object, object]:
    exact = [
        *(getattr(np, name) for name in _EXACT_IN_NUMPY.split()),
        *(getattr(math, name) for name in _EXACT_IN_MATH.split()),
        *(abs, bool, divmod, enumerate, float, int, isinstance, len, list, max, min, range, zip),
    ]
    table: dict[object, object] = {function: function for function in exact}
    for name in _IN_C_LIBRARY.split():
        table[getattr(math, name)] = table[getattr(np, name)] = _never_raising(name)
    return table | {
        math.sqrt: _never_raising("sqrt"),
        math.hypot: np.hypot,  # Python has its own, and NumPy calls the C library's.
        math.pow: _pow,
        np.arange: _arange,
        round: _round,
        math.ceil: _fitting(math.ceil),
        math.floor: _fitting(math.floor),
        math.trunc: _fitting(math.trunc),
    }


#: For each function that an uncompiled kernel may call, what it calls in its place.
STAND_INS = _stand_ins()
