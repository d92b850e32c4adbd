"""The catalogue, the form for each of its entries, and the values that are typed into those."""

import inspect
import math
import re
from collections.abc import Callable, Mapping
from typing import Any

from opgraph import registry
from opgraph.base.names import arguments, brief, unlisted
from opgraph.base.validation import Var
from opgraph.graph import Block, Graph, Node
from opgraph.graph.decorator import FunctionOperator
from opgraph.model.stop import Stop
from opgraph.specs.literals import bounds_in, parse_value
from opgraph.specs.sources import Source, find, signature_of
from opgraph.specs.user_files import forget_edited
from opgraph.ui import spelling

#: What has been typed, by the parameters' names. "*" holds further positional arguments.
Fields = Mapping[str, str]
#: A whole number with commas between its thousands.
GROUPED = re.compile(r"[1-9]\d{0,2}(,\d{3})+")


def catalogue() -> dict[str, list[dict[str, object]]]:
    """Return by role the first paragraph on each algorithm, operator, problem and splice."""
    kinds = {kind: registry.entries(kind) for kind in registry.KINDS}
    return {
        kind: [
            {
                "role": role,
                "on_request": role == registry.INSIDES,
                "entries": {name: _summary(thing) for name, thing in members.items()},
            }
            for role, members in registry.by_role(entries).items()
        ]
        for kind, entries in {**kinds, "splices": registry.splices()}.items()
    }


def form(kind: str, spec: str) -> dict[str, object]:
    """Return the text on an entry or on a user's `file.py:name`, and a field per parameter."""
    found = source(kind, spec, {})
    parameters = dict(signature_of(found.thing))
    hidden = unlisted(found.thing)
    names = [name for name in found.keywords() if name not in hidden and "problem_" not in name]
    if hasattr(found.thing, "makes_operator"):
        names = [*(n for n, p in parameters.items() if p.kind is p.KEYWORD_ONLY), "on"]
    fields = []
    for name in names:
        parameter = parameters.get(name)
        if parameter is None:
            fields.append({"name": name, "hint": ""})
        elif parameter.kind is parameter.VAR_POSITIONAL:
            fields.append(
                {"name": "*", "label": f"further {name}", "hint": "such as cma_es(), ga()"}
            )
        elif parameter.kind is not parameter.VAR_KEYWORD and (kind, name) != ("splices", names[0]):
            fields.append({"name": name, "hint": _hint(parameter.default)})
    return {
        "doc": inspect.getdoc(found.thing)
        if callable(found.thing) and not isinstance(found.thing, Graph)
        else "",
        "fields": fields,
    }


def settings(node: Node) -> dict[str, Any]:
    """Return all that can be set on a node."""
    if isinstance(node, Graph):
        return {}
    if isinstance(node, FunctionOperator):
        signature = signature_of(node.function).values()
        defaults = {p.name: p.default for p in signature if p.kind is p.KEYWORD_ONLY}
        return {**defaults, **node.parameters, "on": node.on}
    unset = (name for name in unlisted(node) if not getattr(node, name, None))
    hidden = ["bindings", *unset, *(node.bodies() if isinstance(node, Block) else ())]
    return {name: value for name, value in arguments(node).items() if name not in hidden}


def settings_form(node: Node) -> dict[str, object]:
    """Return the text on a node, and its settings as fields that are filled in."""
    fields = []
    for name, value in settings(node).items():
        try:
            fields.append({"name": name, "value": one_line(spelling.spell(value)), "hint": ""})
        except spelling.Unspellable:
            fields.append({"name": name, "hint": brief(value)})
    return {"doc": doc_of(node), "fields": fields}


def doc_of(node: Node) -> str:
    """Return what a node's class or function says of itself."""
    return inspect.getdoc(node.function if isinstance(node, FunctionOperator) else type(node)) or ""


def source(kind: str, spec: str, fields: Fields) -> Source:
    """Return what a spec names, with the values of the fields that are filled in."""
    if not spec.strip():
        raise ValueError(f"Choose one of the {kind} first.")
    forget_edited()
    if kind == "splices" and spec in registry.splices():
        return given(Source(spec, registry.splices()[spec], {}), fields)
    return given(find("algorithms" if kind == "splices" else kind, spec), fields)


def given(found: Source, fields: Fields) -> Source:
    """Add the fields' values. A bare word or a path means what it does on the command line."""
    for name, text in fields.items():
        if name != "*" and (text := text.strip()):
            annotation = str(getattr(signature_of(found.thing).get(name), "annotation", ""))
            kinds = set(re.findall(r"\w+", annotation)) - {"class", "None"}
            if GROUPED.fullmatch(text) and (kinds == {"int"} or name == "n"):
                text = text.replace(",", "")
            elif re.fullmatch(r"-?\d+(,\d+)+", text) and (kinds == {"float"} or ",00" in text):
                raise ValueError(f"Write {name} without a comma, as in 1500 or 1.5, not {text}.")
            elif name == "bounds" and re.fullmatch(r"[^[({]*:.*", text) and "\\" not in text:
                pairs = bounds_in([text])
                text = repr(pairs[0] if len(pairs) == 1 else pairs)
            if ".py:" in text or re.fullmatch(r"[A-Za-z_~][\w./\\-]*", text):
                is_value = text.startswith(tuple(f"{short}." for short in spelling.MODULES))
                if not is_value:
                    found = found.given({name: parse_value(text)})
                    continue
            found = found._replace(arguments={**found.arguments, name: value_of(text)})
    return found


def value_of(text: str) -> Any:
    """Evaluate Python in which the catalogue's names need no module."""
    names: dict[str, object] = {"inf": math.inf, "Var": Var, "Stop": Stop}
    for entries in (*map(registry.entries, registry.KINDS), registry.splices()):
        names |= entries
    return spelling.evaluate(text, names)


def one_line(code: str) -> str:
    """Undo the breaks in a long expression."""
    return re.sub(r"\n *", " ", re.sub(r"(?<=[(\[{])\n *|,?\n *(?=[)\]}])", "", code))


def _hint(default: object) -> str:
    if default is inspect.Parameter.empty:
        return "required"
    return default if isinstance(default, str) else brief(default).replace("NOTHING", "")


def _summary(thing: Callable[..., object]) -> str:
    return " ".join((inspect.getdoc(thing) or "").partition("\n\n")[0].split())
