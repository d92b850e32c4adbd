"""Follows the body of one function, and leaves in the trace what depends on dynamic values.

It knows the plain part of Python. Anything else, such as `try` or `with`, is `Untraceable`.
"""

import ast
import builtins
import functools
import operator
from collections import ChainMap
from collections.abc import Iterator, KeysView, Mapping, MutableMapping
from typing import Any, NamedTuple, Protocol

from opgraph.runtime.spans.trace import Dynamic, Trace, Untraceable, is_static

_MOST_PASSES = 64
_SYMBOLS = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.FloorDiv: "//",
    ast.Mod: "%",
    ast.Pow: "**",
    ast.MatMult: "@",
    ast.BitAnd: "&",
    ast.BitOr: "|",
    ast.BitXor: "^",
    ast.LShift: "<<",
    ast.RShift: ">>",
    ast.USub: "-",
    ast.UAdd: "+",
    ast.Invert: "~",
    ast.Eq: "==",
    ast.NotEq: "!=",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.In: "in",
    ast.NotIn: "not in",
}
_CONTAINERS = (tuple, list, dict)


class Objects(Protocol):
    """What the syntax leaves to `calls`."""

    trace: Trace

    def attribute(self, owner: Any, name: str) -> Any:
        """Return an attribute."""

    def call(self, function: Any, /, *args: Any, **kwargs: Any) -> Any:
        """Return the result of a call."""

    def truth(self, value: Any) -> bool:
        """Tell whether a value counts as true."""

    def lambda_(self, node: ast.Lambda, frame: "Frame") -> object:
        """Return a function that sees the variables of a frame."""


class Jump(NamedTuple):
    """A `return`, `break` or `continue` on its way out."""

    kind: type[ast.stmt]
    value: Any = None


def private(value: Any) -> Any:
    """Copy a list or dict that outlives the pass, so that no dynamic value can get into it."""
    return value.copy() if type(value) in (list, dict) else value


class Frame:
    """The variables of one call. Each kind of syntax has the method of its name."""

    def __init__(
        self, objects: Objects, variables: MutableMapping[str, Any], module: Mapping[str, Any]
    ) -> None:
        self.objects, self.trace = objects, objects.trace
        self.variables, self.module = variables, module

    def inner(self, variables: dict[str, Any]) -> "Frame":
        """Return the frame of a lambda or a comprehension."""
        return Frame(self.objects, ChainMap(variables, self.variables), self.module)

    def visit(self, node: ast.AST) -> Any:
        """Return an expression's value, or a statement's `Jump` if it makes one."""
        method = getattr(self, f"_{type(node).__name__}", None)
        if method is None:
            raise Untraceable
        return method(node)

    def block(self, statements: list[ast.stmt]) -> Jump | None:
        """Follow statements up to the first jump."""
        return next(filter(None, map(self.visit, statements)), None)

    # Statements

    def _Expr(self, node: ast.Expr) -> None:
        self.visit(node.value)

    def _Return(self, node: ast.Return) -> Jump:
        return Jump(ast.Return, node.value and self.visit(node.value))

    def _Break(self, node: ast.Break | ast.Continue) -> Jump:
        return Jump(type(node))

    _Continue = _Break

    def _Assign(self, node: ast.Assign) -> None:
        value = self.visit(node.value)
        for target in node.targets:
            self._store(target, value)

    def _AnnAssign(self, node: ast.AnnAssign) -> None:
        if node.value is not None:
            self._store(node.target, self.visit(node.value))

    def _AugAssign(self, node: ast.AugAssign) -> None:
        if not isinstance(node.target, ast.Name):
            raise Untraceable
        old, value, symbol = (
            self.visit(node.target),
            self.visit(node.value),
            _SYMBOLS[type(node.op)],
        )
        if type(old) in (int, float, bool, str, tuple):
            new = self._binary(old, node.op, value)
        elif type(old) is Dynamic:
            new = self.trace.assign(old.name)
            self.trace.run(f"{new.name} {symbol}= {self.trace.text(value)}")
            new.value = self.trace.locals[new.name]
        else:
            raise Untraceable
        self._store(node.target, new)

    def _If(self, node: ast.If) -> Jump | None:
        return self.block(node.body if self._holds(node.test) else node.orelse)

    def _For(self, node: ast.For) -> Jump | None:
        return self._loop(
            node, map(functools.partial(self._store, node.target), self.visit(node.iter))
        )

    def _While(self, node: ast.While) -> Jump | None:
        return self._loop(node, iter(lambda: self._holds(node.test), False))

    def _loop(self, node: ast.For | ast.While, passes: Iterator[object]) -> Jump | None:
        for count, _ in enumerate(passes):
            if count >= _MOST_PASSES:
                raise Untraceable
            if (jump := self.block(node.body)) and jump.kind is not ast.Continue:
                return jump if jump.kind is ast.Return else None
        return self.block(node.orelse)

    def _store(self, target: ast.expr, value: Any) -> None:
        if isinstance(target, ast.Name):
            self.variables[target.id] = value
        elif isinstance(target, ast.Tuple | ast.List):
            items = list(value)
            for i, part in enumerate(target.elts):
                if isinstance(part, ast.Starred):
                    end = len(items) - (len(target.elts) - i - 1)
                    items[i:end] = [items[i:end]]
            for part, item in zip(target.elts, items, strict=True):
                self._store(part.value if isinstance(part, ast.Starred) else part, item)
        elif isinstance(target, ast.Subscript):
            owner, index = self.visit(target.value), self.visit(target.slice)
            if type(owner) is Dynamic:
                self.trace.run("{}[{}] = {}".format(*map(self.trace.text, (owner, index, value))))
            elif type(owner) in (list, dict) and is_static(index):
                owner[index] = value
            else:
                raise Untraceable
        else:
            raise Untraceable

    # Expressions

    def _Constant(self, node: ast.Constant) -> Any:
        return node.value

    def _Name(self, node: ast.Name) -> Any:
        if node.id in self.variables:
            return self.variables[node.id]
        return private(self.module[node.id] if node.id in self.module else vars(builtins)[node.id])

    def _NamedExpr(self, node: ast.NamedExpr) -> Any:
        if isinstance(self.variables, ChainMap):  # In a comprehension it would bind outside.
            raise Untraceable
        self._store(node.target, value := self.visit(node.value))
        return value

    def _Attribute(self, node: ast.Attribute) -> Any:
        return self.objects.attribute(self.visit(node.value), node.attr)

    def _Call(self, node: ast.Call) -> Any:
        function, args = self.visit(node.func), self._items(node.args)
        kwargs = self._mapping([(each.arg, each.value) for each in node.keywords])
        return self.objects.call(function, *args, **kwargs)

    def _Lambda(self, node: ast.Lambda) -> object:
        return self.objects.lambda_(node, self)

    def _Tuple(self, node: ast.Tuple) -> tuple[Any, ...]:
        return tuple(self._items(node.elts))

    def _List(self, node: ast.List) -> list[Any]:
        return self._items(node.elts)

    def _Dict(self, node: ast.Dict) -> dict[Any, Any]:
        keys = [key and self.visit(key) for key in node.keys]
        return self._mapping(list(zip(keys, node.values, strict=True)))

    def _items(self, nodes: list[ast.expr]) -> list[Any]:
        items: list[Any] = []
        for node in nodes:
            items += (
                iter(self.visit(node.value))
                if isinstance(node, ast.Starred)
                else [self.visit(node)]
            )
        return items

    def _mapping(self, pairs: list[tuple[Any, ast.expr]]) -> dict[Any, Any]:
        entries: dict[Any, Any] = {}
        for key, node in pairs:
            entries |= {**self.visit(node)} if key is None else {key: self.visit(node)}
        return entries

    def _Slice(self, node: ast.Slice) -> slice:
        return slice(*(part and self.visit(part) for part in (node.lower, node.upper, node.step)))

    def _Subscript(self, node: ast.Subscript) -> Any:
        owner, index = self.visit(node.value), self.visit(node.slice)
        if isinstance(owner, _CONTAINERS) and is_static(index):
            return owner[index]
        if type(index) is slice:
            return self._operate("{}[{}:{}:{}]", owner, index.start, index.stop, index.step)
        return self._operate("{}[{}]", owner, index)

    def _JoinedStr(self, node: ast.JoinedStr) -> str:
        return "".join(map(self.visit, node.values))

    def _FormattedValue(self, node: ast.FormattedValue) -> str:
        if type(value := self.visit(node.value)) not in (str, int) or node.conversion != -1:
            raise Untraceable
        return format(value, self.visit(node.format_spec) if node.format_spec else "")

    def _GeneratorExp(self, node: ast.GeneratorExp | ast.ListComp) -> Iterator[Any]:
        return (frame.visit(node.elt) for frame in self._passes(node.generators))

    def _ListComp(self, node: ast.ListComp) -> list[Any]:
        return list(self._GeneratorExp(node))

    def _DictComp(self, node: ast.DictComp) -> dict[Any, Any]:
        return {f.visit(node.key): f.visit(node.value) for f in self._passes(node.generators)}

    def _passes(self, clauses: list[ast.comprehension]) -> Iterator["Frame"]:
        clause, *rest = clauses
        items, frame = self.visit(clause.iter), self.inner({})

        def each() -> Iterator[Frame]:
            for item in items:
                frame._store(clause.target, item)
                if all(map(frame._holds, clause.ifs)):
                    yield from frame._passes(rest) if rest else [frame]

        return each()

    def _holds(self, node: ast.expr) -> bool:
        return self.objects.truth(self.visit(node))

    def _IfExp(self, node: ast.IfExp) -> Any:
        return self.visit(node.body if self._holds(node.test) else node.orelse)

    def _BoolOp(self, node: ast.BoolOp) -> Any:
        for part in node.values[:-1]:
            if self.objects.truth(value := self.visit(part)) is isinstance(node.op, ast.Or):
                return value
        return self.visit(node.values[-1])

    def _UnaryOp(self, node: ast.UnaryOp) -> Any:
        if isinstance(node.op, ast.Not):
            return not self._holds(node.operand)
        return self._operate(f"{_SYMBOLS[type(node.op)]}{{}}", self.visit(node.operand))

    def _BinOp(self, node: ast.BinOp) -> Any:
        return self._binary(self.visit(node.left), node.op, self.visit(node.right))

    def _Compare(self, node: ast.Compare) -> Any:
        left, result = self.visit(node.left), True
        for relation, part in zip(node.ops, node.comparators, strict=True):
            if not self.objects.truth(result):
                break
            result, left = self._compare(left, relation, right := self.visit(part)), right
        return result

    def _compare(self, left: Any, relation: ast.cmpop, right: Any) -> Any:
        if isinstance(relation, ast.Is | ast.IsNot):
            return self._is(left, right) is isinstance(relation, ast.Is)
        if isinstance(right, dict):
            right = right.keys() if isinstance(relation, ast.In | ast.NotIn) else right
        if isinstance(right, KeysView) and not is_static(left):
            raise Untraceable
        return self._binary(left, relation, right)

    def _is(self, left: Any, right: Any) -> bool:
        if Dynamic not in (type(left), type(right)):
            if type(left) is type(right) and isinstance(left, _CONTAINERS):
                raise Untraceable  # Either may be a copy.
            return left is right
        if self.trace.kind(left) is not self.trace.kind(right):
            return False
        return left is None or right is None or bool(self.trace.compute("{} is {}", left, right))

    def _binary(self, left: Any, symbol: ast.AST, right: Any) -> Any:
        if {type(left), type(right)} <= {*_CONTAINERS, int} and isinstance(
            symbol, ast.Add | ast.Mult
        ):
            return (operator.add if isinstance(symbol, ast.Add) else operator.mul)(left, right)
        return self._operate(f"{{}} {_SYMBOLS[type(symbol)]} {{}}", left, right)

    def _operate(self, template: str, *operands: Any) -> Any:
        def later() -> Dynamic:
            return self.trace.compute(template, *operands)

        if not is_static(operands):
            return later()
        values = dict(zip("abcd", operands, strict=False))
        return self.trace.fold(lambda: eval(template.format(*values), values.copy()), later)
