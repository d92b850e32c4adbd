"""An algorithm's graph as nested boxes, with its spliced nodes marked."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence

from opgraph.experiments import Outline, OutlineNode
from opgraph.report.markup import Html, tag


def diagram(outline: Outline) -> Html:
    """Return the graph. Nodes run from top to bottom; those side by side are independent."""
    return tag("div", _bodies(outline, None), class_="graph")


def _bodies(outline: Outline, parent: str | None) -> Iterator[Html]:
    """Yield each body of a block, under its name if it has one, such as a branch's `then`."""
    inside = (node for node in outline.nodes if node.parent == parent)
    for folder, nodes in itertools.groupby(inside, lambda node: node.path.rpartition("/")[0]):
        if parent is not None and folder != parent:
            yield tag("div", _name(folder), class_="body")
        layers = _layers(list(nodes))
        rows = []
        for above, layer in zip([[], *layers], layers, strict=False):
            plain = {node.path for node in above}
            boxes = (_box(outline, node, set(node.after) == plain) for node in layer)
            rows.append(tag("div", boxes, class_="layer"))
        yield tag("div", rows)


def _layers(nodes: Sequence[OutlineNode]) -> list[list[OutlineNode]]:
    depths: dict[str, int] = {}
    layers = defaultdict(list)
    for node in nodes:
        depths[node.path] = 1 + max((depths[path] for path in node.after), default=0)
        layers[depths[node.path]].append(node)
    return list(layers.values())


def _box(outline: Outline, node: OutlineNode, follows_all_above: bool) -> Html:
    block = node.kind != "operator"
    after = f"after {', '.join(map(_name, node.after))}"
    return tag(
        "div",
        tag("mark", "spliced") if node.spliced else None,
        tag("b", _name(node.path)),
        " ",
        tag("code", node.label),
        None if follows_all_above else tag("small", after),
        _bodies(outline, node.path) if block else None,
        class_="node" + " block" * block + " spliced" * node.spliced,
        title=node.path,
    )


def _name(path: str) -> str:
    return path.rpartition("/")[2]
