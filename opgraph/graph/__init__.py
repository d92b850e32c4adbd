"""Operators and the graphs that they form, with the checks before a run."""

from opgraph.graph.dag import Block, Node
from opgraph.graph.graph import Graph, as_graph

__all__ = ["Block", "Graph", "Node", "as_graph"]
