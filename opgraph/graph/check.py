"""The check before a run: bind a graph to a problem, and follow its variables from node to node."""

import warnings
from collections.abc import Iterable

import attrs

from opgraph.base.errors import GraphError, suggest
from opgraph.base.names import arguments, is_builtin
from opgraph.graph.blocks import Branch, Condition, ForEach, Loop, as_operator
from opgraph.graph.dag import Node
from opgraph.graph.decorator import FunctionOperator
from opgraph.graph.graph import Graph
from opgraph.graph.likely_mistakes import warn_of_slips
from opgraph.graph.memory import check_fits
from opgraph.graph.operator import REQUIRED, Operator
from opgraph.graph.starting import with_all_starts
from opgraph.graph.termination import check_loops_follow
from opgraph.model.problem import Problem

#: What is known of a scope: its names, each with what is known of that. ANY among the names means
#: that nothing is ruled out, and CHILD stands for each of its numbered sub-scopes.
Known = dict[str, "Known"]
ANY, CHILD = "*", "#"


@attrs.define
class _Place:
    """Where the check stands: the scopes from the root down, and the current population."""

    chain: list[Known]
    population: str | None = None
    #: The population, inside a `ForEach` over its individuals.
    rows_of: str | None = None


def bind(graph: Graph, problem: Problem, variables: Iterable[str], strict: bool) -> Graph:
    """Return the graph with its slots filled and each operator told which population it is on.

    `variables` are those that the root scope starts with. With `strict`, reads are checked.
    """
    root: Known = {name: {ANY: {}} for name in variables}
    graph = with_all_starts(graph, problem)
    bound = _Binder(problem, strict, graph.paths_of("mutate")).graph(graph, "", _Place([root]))
    if strict:
        check_loops_follow(bound)
        check_fits(bound, problem)
        warn_of_slips(bound)
        if _stalls_on_equalities(bound, problem):
            warnings.warn(
                "This graph ranks by the violation first, so it is likely to stall where it first "
                "meets the problem's equalities. Run with_augmented_lagrangian(graph) instead, "
                "from opgraph.algorithms. See docs/constraints.md.",
                stacklevel=4,
            )
    return bound


def _stalls_on_equalities(bound: Graph, problem: Problem) -> bool:
    """Tell whether there are tight equalities, which neither a node nor a repair attends to."""
    repairs = type(problem).repair is not Problem.repair
    if not problem.equalities or problem.tolerance > 0.1 or repairs:
        return False
    return not any(
        node.follows_equalities or any(r.name == "equalities" for r in node.variables_read())
        for _, node in bound.walk()
        if isinstance(node, Operator)
    )


class _Binder:
    def __init__(self, problem: Problem, strict: bool, mutations: list[str]) -> None:
        self.problem, self.mutations = problem, mutations
        self.checks = self.strict = strict
        self.first_pass = False

    def graph(self, graph: Graph, folder: str, place: _Place) -> Graph:
        nodes = {name: self.node(node, folder + name, place) for name, node in graph.nodes.items()}
        return Graph(**{**arguments(graph), "nodes": nodes})

    def node(self, node: Node, path: str, place: _Place) -> Node:
        if isinstance(node, Operator):
            return self.operator(node, path, place)
        if isinstance(node, Loop):
            return self.loop(node, path, place)
        if isinstance(node, Branch):
            return self.branch(node, path, place)
        if isinstance(node, ForEach):
            return self.for_each(node, path, place)
        if isinstance(node, Graph):
            return self.graph(node, f"{path}/", place)
        raise GraphError(f"Node {path!r} is a {type(node).__name__}, which no engine can run.")

    def loop(self, loop: Loop, path: str, place: _Place) -> Loop:
        if (
            loop.times is not None
            and not isinstance(loop.times, int)
            and loop.times.default is None
        ):
            self.require(loop.times.name, place.chain, path)
        while_ = None if loop.while_ is None else self.condition(loop.while_, path, place)
        outer, self.first_pass = self.first_pass, True
        body = self.graph(loop.body, f"{path}/", place)
        until = None if loop.until is None else self.condition(loop.until, path, place)
        self.first_pass = outer
        if self.checks:
            self.graph(body, f"{path}/", attrs.evolve(place))
        return Loop(body, loop.times, while_=while_, until=until)

    def branch(self, branch: Branch, path: str, place: _Place) -> Branch:
        condition = self.condition(branch.condition, path, place)
        # An arm may be meant for later passes of a loop, so only the second pass judges it.
        strict, self.strict = self.strict, self.strict and not self.first_pass
        arms, ends = {}, []
        for key, arm in branch.bodies().items():
            inside = attrs.evolve(place)
            arms[key] = self.graph(arm, f"{path}/{branch.prefix(key)}", inside)
            ends.append(inside.population)
        self.strict = strict
        if len(set(ends)) == 1:
            place.population = ends[0]
        return Branch(condition, **arms)

    def for_each(self, each: ForEach, path: str, place: _Place) -> ForEach:
        chain = self.require(each.over, place.chain, path)
        over = chain[-1]
        if "solution" in over:
            inside = _Place(chain, ".", rows_of=each.over)
        else:
            inside = _Place([*chain, over.setdefault(CHILD, {ANY: {}} if ANY in over else {})])
        return ForEach(self.graph(each.body, f"{path}/", inside), each.over)

    def condition(self, condition: Condition, path: str, place: _Place) -> Operator:
        return self.operator(as_operator(condition), path, attrs.evolve(place))

    def operator(self, given: Operator, path: str, place: _Place) -> Operator:
        try:
            operator = _placed(given.for_problem(self.problem), place, path in self.mutations)
        except ValueError as error:
            raise GraphError(f"Node {path!r} ({given.describe()}) cannot run: {error}") from None
        if type(operator).apply is Operator.apply:
            raise GraphError(f"Node {path!r}: {type(operator).__name__} must define apply().")
        chain = place.chain
        if operator.on not in (None, ".") and not (place.rows_of and operator.on == "0"):
            chain = self.require(str(operator.on), chain, path, "works on")
        for name, default in operator.variables_read():
            if default is REQUIRED:
                self.require(name, chain, path)
        _note_writes(operator, chain, on_population=chain is not place.chain)
        left = operator.leaves()
        if left is not None and not place.rows_of and left != ".":
            place.population = left
        if place.population is not None and _find(place.population, place.chain) is None:
            place.population = None
        return operator

    def require(self, name: str, chain: list[Known], path: str, verb: str = "reads") -> list[Known]:
        found = _find(name, chain)
        if found is not None:
            return found
        if not self.strict:
            return [*chain, {ANY: {}}]
        near = [known for scope in chain for known in scope if known not in (ANY, CHILD)]
        homes = [home for scope in chain for home, inner in scope.items() if name in inner]
        hint = (
            f"{homes[0]!r} has it, but the node works elsewhere." if homes else suggest(name, near)
        )
        raise GraphError(
            f"Node {path!r} {verb} {name!r}, which nothing writes before it. {hint} "
            "Add a node that writes it, or point this one elsewhere with on= or rebind()."
        )


def _placed(operator: Operator, place: _Place, mutates: bool) -> Operator:
    """Settle `on` for an operator that leaves it open."""
    is_function = isinstance(operator, FunctionOperator)
    if place.rows_of and operator.on == place.rows_of:
        operator = attrs.evolve(operator, on=".")
    if place.rows_of and operator.on in (None, ".") and (is_function or not operator.on_population):
        return attrs.evolve(operator, on="0")
    if operator.on is not None or not operator.on_population:
        return operator
    # Whatever is spliced in before it, the role of `mutate` is to change the children.
    if mutates and not place.rows_of and "offspring" in place.chain[-1]:
        return attrs.evolve(operator, on="offspring")
    fallback = "population" if is_builtin(type(operator)) and not is_function else "."
    return attrs.evolve(operator, on=place.population or fallback)


def _find(name: str, chain: list[Known]) -> list[Known] | None:
    """Return the chain of scopes that ends in what `name` means."""
    head, *steps = name.split("/")
    if head == "..":
        return _find("/".join(steps), chain[:-1]) if len(chain) > 1 else None
    if not head:
        found = chain[:1]
    elif head == ".":
        found = chain
    else:
        holders = [i for i, scope in enumerate(chain) if head in scope]
        if not holders:
            return [*chain, {ANY: {}}] if any(ANY in scope for scope in chain) else None
        found, steps = chain[: holders[-1] + 1], [head, *steps]
    for step in filter(None, steps):
        scope = found[-1]
        if step not in scope and ANY not in scope and not step.isdecimal():
            return None
        found = [*found, scope.get(step, {ANY: {}})]
    return found


def _note_writes(operator: Operator, chain: list[Known], on_population: bool) -> None:
    def columns(name: str) -> set[str]:
        found = _find(name if name == "." else operator.actual(name), chain)
        return {ANY} if found is None else set(found[-1])

    described = operator.columns(columns)
    is_users = isinstance(operator, FunctionOperator) or not is_builtin(type(operator))
    for formal in operator.outputs():
        folder, slash, leaf = operator.actual(formal).rpartition("/")
        if folder == "..":
            homes = chain[-2:-1]
        elif slash:
            homes = (_find(folder + "/", chain) or [{}])[-1:]
        elif on_population and is_users and leaf not in chain[-1] and leaf != "quality":
            homes = chain[-2:]  # Only the value will tell whether it is a column.
        else:
            homes = chain[-1:]
        names = described.get(formal.removeprefix("../"), {ANY})
        for home in homes:
            if names is None:
                home.pop(leaf, None)
            else:
                child = {CHILD: home[leaf][CHILD]} if CHILD in home.get(leaf, ()) else {}
                home[leaf] = {name: child.get(name, {ANY: {}}) for name in names}
