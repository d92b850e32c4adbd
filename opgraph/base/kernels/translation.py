"""Turns a kernel's source into a Python function that computes what the compiled code does.

The function keeps its file and line numbers, so tracebacks and debuggers show the kernel.
"""

import ast
import builtins
import contextlib
import enum
import inspect
import itertools
import tokenize
from collections.abc import Callable, Mapping
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from opgraph.base.code_objects import names_in
from opgraph.base.kernels import arithmetic

_HELPERS: dict[str, object] = {
    "tick": itertools.cycle([False] * 2047 + [True]).__next__,
    "true": np.True_,
    "false": np.False_,
    **{
        name: getattr(arithmetic, name)
        for name in ("divide", "invert", "power", "receiver", "refuse", "whole")
    },
}
_LOGIC = (ast.BitAnd, ast.BitOr, ast.BitXor)


def translated(
    function: FunctionType, lines: list[str], attend: Callable[[], None]
) -> FunctionType:
    """Return the uncompiled form, whose long loops call `attend`. `link` must complete it."""
    code = function.__code__
    definition = _Rewriter().visit(_definition(code, lines))
    definition.decorator_list, definition.returns = [], None
    names = code.co_varnames[: code.co_argcount]
    definition.args = ast.arguments([], [ast.arg(name) for name in names], None, [], [], None, [])
    module = ast.fix_missing_locations(ast.Module([definition], []))
    namespace: dict[str, Any] = {"__name__": function.__module__}
    try:
        exec(compile(module, code.co_filename, "exec"), namespace)
    except SyntaxError as error:  # Such as a comparison in what a comprehension runs over.
        raise arithmetic.MustCompile(str(error)) from error
    result: FunctionType = namespace.pop(code.co_name)
    result.__defaults__ = function.__defaults__
    namespace |= {f"{name}__": helper for name, helper in (_HELPERS | {"attend": attend}).items()}
    return result


def link(result: FunctionType, function: FunctionType) -> None:
    """Give the uncompiled form its stand-ins for the values that `function` takes from outside."""
    cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
    outside = vars(builtins) | function.__globals__ | {k: c.cell_contents for k, c in cells}
    result.__globals__.update(_stand_ins(outside, names_in(result.__code__)))


def _stand_ins(values: Mapping[str, Any], names: set[str], depth: int = 3) -> dict[str, object]:
    found = {name: values[name] for name in names & values.keys()}
    return {
        name: SimpleNamespace(**_stand_ins(vars(value) if depth else {}, names, depth - 1))
        if isinstance(value, ModuleType)
        else _stand_in(value)
        for name, value in found.items()
    }


def _stand_in(value: Any) -> object:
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


def _definition(code: CodeType, lines: list[str]) -> ast.FunctionDef:
    """Parse the function that the lines begin with."""
    with contextlib.suppress(SyntaxError, tokenize.TokenError):
        text = "".join(inspect.getblock(lines))
        tree = ast.parse(f"if True:\n{text}" if text[:1].isspace() else f"\n{text}")
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef) and node.name == code.co_name:
                return ast.increment_lineno(node, code.co_firstlineno - 2)
    raise arithmetic.MustCompile("a function without source")


def _call(helper: str, *args: ast.expr) -> ast.Call:
    return ast.Call(ast.Name(f"{helper}__", ast.Load()), list(args), [])


def _is_number(node: ast.expr) -> bool:
    return isinstance(node.operand if isinstance(node, ast.UnaryOp) else node, ast.Constant)


class _Rewriter(ast.NodeTransformer):
    def visit_For(self, node: ast.For | ast.While) -> ast.AST:
        self.generic_visit(node)
        node.body.insert(0, ast.If(_call("tick"), [ast.Expr(_call("attend"))], []))
        return node

    visit_While = visit_For

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        left, right = node.left, node.right = (
            _operand(node.left, node.op),
            _operand(node.right, node.op),
        )
        if isinstance(node.op, ast.Div) and not (isinstance(right, ast.Constant) and right.value):
            return _call("divide", left, right)
        if isinstance(node.op, ast.Pow):
            if _is_number(left) and _is_number(right):
                return node  # Python folds it before numba sees it.
            return _call("power", left, right, ast.Constant(_is_number(right)))
        return _refused(node, "@") if isinstance(node.op, ast.MatMult) else node

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        self.generic_visit(node)
        node.value = _operand(node.value, node.op)
        if isinstance(node.op, ast.Pow | ast.MatMult):
            node.value = _refused(node.value, "**= or @=")
        return node

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.AST:
        self.generic_visit(node)
        return _call("invert", node.operand) if isinstance(node.op, ast.Invert) else node

    def visit_Assign(self, node: ast.Assign) -> ast.AST:
        self.generic_visit(node)
        node.value = _operand(node.value)
        return node

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        method, node.args = node.func, list(map(_operand, node.args))
        if isinstance(method, ast.Name) and method.id == "int":
            return _call("whole", *node.args)
        if isinstance(method, ast.Attribute) and _may_be_inexact(method.attr):
            method.value = _call("receiver", method.value, ast.Constant(method.attr))
        return node

    def visit_Set(self, node: ast.Set) -> ast.AST:
        return _refused(node, "a set")


def _operand(node: ast.expr, operator: ast.operator | None = None) -> ast.expr:
    """Turn what may be NumPy's flag into Python's, which adds up as in numba, and far quicker."""
    is_entry = isinstance(node, ast.Subscript) and isinstance(operator, _LOGIC)
    if not (is_entry or isinstance(node, ast.Compare)):
        return node
    flag = ast.Name("flag__", ast.Load())
    kept = ast.NamedExpr(ast.Name("flag__", ast.Store()), node)
    is_true, is_false = (
        ast.Compare(left, [ast.Is()], [ast.Name(name, ast.Load())])
        for left, name in ((kept, "true__"), (flag, "false__"))
    )
    return ast.IfExp(is_true, ast.Constant(True), ast.IfExp(is_false, ast.Constant(False), flag))


def _may_be_inexact(method: str) -> bool:
    return hasattr(np.ndarray, method) and method not in arithmetic.EXACT_METHODS


def _refused(node: ast.expr, what: str) -> ast.expr:
    return ast.BoolOp(ast.Or(), [_call("refuse", ast.Constant(what)), node])
