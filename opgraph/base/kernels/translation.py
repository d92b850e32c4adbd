"""Turns a kernel's source into a Python function that computes what the compiled code does.

The function keeps its file and line numbers, so tracebacks and debuggers show the kernel.
"""

import ast
import builtins
import copy
import enum
import functools
import itertools
from collections.abc import Callable
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from opgraph.base.kernels import arithmetic

#: Is true at every so many passes of any loop.
_tick = itertools.cycle([False] * 2047 + [True]).__next__


def translated(function: FunctionType, source: str, attend: Callable[[], None]) -> FunctionType:
    """Return the uncompiled form, whose long loops call `attend`. `link` must complete it."""
    code = function.__code__
    if (found := _definitions(source).get((code.co_name, code.co_firstlineno))) is None:
        raise arithmetic.MustCompile("a function without source")
    definition = copy.copy(found)
    definition.decorator_list, definition.returns = [], None
    names = code.co_varnames[: code.co_argcount]
    definition.args = ast.arguments([], [ast.arg(name) for name in names], None, [], [], None, [])
    module = ast.fix_missing_locations(ast.Module([definition], []))
    namespace: dict[str, Any] = {"__name__": function.__module__}
    exec(compile(module, code.co_filename, "exec"), namespace)
    result: FunctionType = namespace.pop(code.co_name)
    result.__defaults__ = function.__defaults__
    helpers = {"tick": _tick, "attend": attend, "divide": arithmetic.divide}
    helpers |= {name: getattr(arithmetic, name) for name in ("power", "receiver", "refuse")}
    namespace |= {f"{name}__": helper for name, helper in helpers.items()}
    return result


def link(result: FunctionType, function: FunctionType) -> None:
    """Give the uncompiled form its stand-ins for the values that `function` takes from outside."""
    cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
    outside = vars(builtins) | function.__globals__ | {k: c.cell_contents for k, c in cells}
    codes = [result.__code__]
    for code in codes:
        codes += [inner for inner in code.co_consts if isinstance(inner, type(code))]
        for name in outside.keys() & code.co_names:
            result.__globals__[name] = _stand_in(outside[name])


def _stand_in(value: Any) -> object:
    if isinstance(value, ModuleType):
        return _Module(value)
    if isinstance(value, np.ndarray | np.generic) and value.dtype not in arithmetic.DTYPES:
        arithmetic.refuse(f"a constant of type {value.dtype}")
    if not callable(value):
        return value
    if isinstance(value, type) and issubclass(value, tuple | Exception | enum.Enum):
        return value
    if hasattr(type(value), "as_callee"):
        return value.as_callee()
    name = getattr(value, "__name__", "a function")
    return arithmetic.STAND_INS.get(value) or arithmetic.refusing(value, name)


class _Module:
    """A module whose attributes are stand-ins."""

    def __init__(self, module: ModuleType) -> None:
        self.__module = module

    def __getattr__(self, name: str) -> object:
        value = vars(self)[name] = _stand_in(getattr(self.__module, name))
        return value


@functools.lru_cache(maxsize=32)
def _definitions(source: str) -> dict[tuple[str, int], ast.FunctionDef]:
    """Return a file's functions, rewritten, by their name and first line."""
    rewriter = _Rewriter()
    try:
        rewriter.visit(ast.parse(source))
    except SyntaxError:
        return {}
    return rewriter.definitions


def _call(helper: str, *args: ast.expr) -> ast.Call:
    return ast.Call(ast.Name(f"{helper}__", ast.Load()), list(args), [])


def _is_number(node: ast.expr) -> bool:
    return isinstance(node.operand if isinstance(node, ast.UnaryOp) else node, ast.Constant)


class _Rewriter(ast.NodeTransformer):
    def __init__(self) -> None:
        self.definitions: dict[tuple[str, int], ast.FunctionDef] = {}

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        self.definitions[node.name, min(n.lineno for n in (node, *node.decorator_list))] = node
        return self.generic_visit(node)

    def visit_For(self, node: ast.For | ast.While) -> ast.AST:
        self.generic_visit(node)
        node.body.insert(0, ast.If(_call("tick"), [ast.Expr(_call("attend"))], []))
        return node

    visit_While = visit_For

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        left, right = node.left, node.right
        if isinstance(node.op, ast.Div) and not (isinstance(right, ast.Constant) and right.value):
            return _call("divide", left, right)
        if isinstance(node.op, ast.Pow):
            if _is_number(left) and _is_number(right):
                return node  # Python folds it before numba sees it.
            return _call("power", left, right, ast.Constant(_is_number(right)))
        return _refused(node, "@") if isinstance(node.op, ast.MatMult) else node

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        self.generic_visit(node)
        if isinstance(node.op, ast.Pow | ast.MatMult):
            node.value = _refused(node.value, "**= or @=")
        return node

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        method = node.func
        if isinstance(method, ast.Attribute) and _may_be_inexact(method.attr):
            method.value = _call("receiver", method.value, ast.Constant(method.attr))
        return node

    def visit_Set(self, node: ast.Set) -> ast.AST:
        return _refused(node, "a set")


def _may_be_inexact(method: str) -> bool:
    return hasattr(np.ndarray, method) and method not in arithmetic.EXACT_METHODS


def _refused(node: ast.expr, what: str) -> ast.expr:
    return ast.BoolOp(ast.Or(), [_call("refuse", ast.Constant(what)), node])
