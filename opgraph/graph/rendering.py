"""Graphs as text, HTML, Mermaid, DOT and networkx."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING

from opgraph.base.text import Tree, printable, tree_html, tree_text
from opgraph.graph.dag import Block, Dag, Node

if TYPE_CHECKING:
    import networkx

_MARK = "#ffe2a8"


def text(graph: Dag, marks: Mapping[str, str] | None = None) -> str:
    """Draw the graph as a tree. `marks` puts a sign before the nodes at some paths."""
    return tree_text(Tree("Graph", "", _branches(graph, "", marks or {})))


def html(graph: Dag) -> str:
    """Draw the graph as a foldable tree."""
    return tree_html(Tree("Graph", "", _branches(graph, "", {})))


def _branches(graph: Dag, folder: str, marks: Mapping[str, str]) -> list[Tree]:
    is_chain = set(graph.edges) == set(itertools.pairwise(graph.nodes))
    lines = []
    for name, node in graph.nodes.items():
        inner: list[Tree] = []
        for prefix, body in _bodies(node):
            below = _branches(body, f"{folder}{name}/{prefix}", marks)
            inner += [Tree(prefix.rstrip("/"), "", below)] if prefix else below
        sources = [] if is_chain else [a for a, b in graph.edges if b == name]
        detail = node.describe() + (f"  (after {', '.join(sources)})" if sources else "")
        detail += role_note(graph, name)
        lines.append(Tree(marks.get(folder + name, "") + name, detail, inner))
    return lines


def role_note(graph: Dag, name: str) -> str:
    """Return what to show after a top-level node whose name does not tell its role."""
    roles = getattr(graph, "roles", None) or {}
    return f"  (role: {roles[name] or 'none'})" if name in roles else ""


def _bodies(node: Node) -> list[tuple[str, Dag]]:
    if not isinstance(node, Block):
        return []
    return [(node.prefix(key), body) for key, body in node.bodies().items()]


def _links(graph: Dag, folder: str = "") -> Iterator[tuple[str, str, str]]:
    """Yield (source, target, label): a block leads into its bodies, and they to its successors."""
    for a, b in graph.edges:
        for source in _exits(graph.nodes[a], folder + a):
            yield source, folder + b, ""
    for name, node in graph.nodes.items():
        for prefix, body in _bodies(node):
            inside = f"{folder}{name}/{prefix}"
            for first in body.nodes:
                if all(b != first for _, b in body.edges):
                    yield folder + name, inside + first, prefix.rstrip("/")
            yield from _links(body, inside)


def _exits(node: Node, path: str) -> list[str]:
    exits = [
        end
        for prefix, body in _bodies(node)
        for name, inner in body.nodes.items()
        if all(a != name for a, _ in body.edges)
        for end in _exits(inner, f"{path}/{prefix}{name}")
    ]
    may_skip = [prefix for prefix, _ in _bodies(node)] == ["then/"]
    return [*exits, path] if may_skip or not exits else exits


def digraph(graph: Dag) -> "networkx.DiGraph[str]":
    """Return the flattened DAG."""
    import networkx

    dag: networkx.DiGraph[str] = networkx.DiGraph()
    dag.add_nodes_from((p, {"node": node, "label": node.describe()}) for p, node in graph.walk())
    dag.add_edges_from((a, b) for a, b, _ in _links(graph))
    return dag


def _boxes(
    graph: Dag,
    folder: str,
    box: Callable[[str, str, str], str],
    frame: Callable[[str], str],
    end: str,
) -> Iterator[str]:
    """Yield a line per node, with each block and its contents inside a frame."""
    for name, node in graph.nodes.items():
        label = node.describe() if isinstance(node, Block) else node.describe().partition("(")[0]
        line = box(folder + name, printable(name), printable(label))
        if not isinstance(node, Block):
            yield line
            continue
        yield frame(folder + name)
        yield f"  {line}"
        for prefix, body in _bodies(node):
            yield from (f"  {x}" for x in _boxes(body, f"{folder}{name}/{prefix}", box, frame, end))
        yield end


def mermaid(graph: Dag, highlight: set[str]) -> str:
    """Return a Mermaid flowchart."""
    ids = {path: f"n{i}" for i, path in enumerate(graph)}

    def escape(label: str) -> str:
        return "".join(c if c.isalnum() or c in " _.,=()" else f"#{ord(c)};" for c in label)

    def box(path: str, name: str, label: str) -> str:
        return f'{ids[path]}["{escape(name)}<br/>{escape(label)}"]'

    lines = list(_boxes(graph, "", box, lambda path: f'subgraph g{ids[path]} [" "]', "end"))
    lines += [f"{ids[a]} -->{f'|{arm}|' if arm else ''} {ids[b]}" for a, b, arm in _links(graph)]
    lines += [f"style {ids[path]} fill:{_MARK},color:#000" for path in ids if path in highlight]
    return "\n  ".join(["flowchart TD", *lines]) + "\n"


def dot(graph: Dag, highlight: set[str]) -> str:
    """Return Graphviz source."""
    ids = {path: f"n{i}" for i, path in enumerate(graph)}

    def escape(label: str) -> str:
        return label.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")

    def box(path: str, name: str, label: str) -> str:
        fill = f', fillcolor="{_MARK}"' if path in highlight else ""
        return f'{ids[path]} [label="{escape(name)}\\n{escape(label)}"{fill}];'

    lines = [
        'graph [style=rounded, color="#999999", ranksep=0.25];',
        'node [shape=box, style="rounded,filled", fillcolor=white, fontname=Helvetica, fontsize=11];',
        *_boxes(graph, "", box, lambda path: f"subgraph cluster_{ids[path]} {{", "}"),
        *(
            f"{ids[a]} -> {ids[b]}{f' [label={arm}]' if arm else ''};"
            for a, b, arm in _links(graph)
        ),
    ]
    return "\n  ".join(["digraph opgraph {", *lines]) + "\n}\n"
