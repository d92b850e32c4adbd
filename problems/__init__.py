"""The built-in problems."""

from opgraph.problems.functions import (
    Ackley,
    Ellipsoid,
    Griewank,
    Rastrigin,
    Rosenbrock,
    Schwefel,
    Sphere,
)
from opgraph.problems.multiobjective.constrained import BNH, WeldedBeam
from opgraph.problems.multiobjective.dtlz import DTLZ1, DTLZ2, DTLZ3, DTLZ4, DTLZ5, DTLZ6, DTLZ7
from opgraph.problems.multiobjective.knapsack import MultiKnapsack
from opgraph.problems.multiobjective.wfg import WFG1, WFG2, WFG3, WFG4, WFG5, WFG6, WFG7, WFG8, WFG9
from opgraph.problems.multiobjective.zdt import EBN, ZDT1, ZDT2, ZDT3, ZDT4, ZDT6
from opgraph.problems.routing.tours import CVRP, TSP
from opgraph.problems.routing.tsplib import read_routes, read_tour

__all__ = [
    "BNH",
    "CVRP",
    "DTLZ1",
    "DTLZ2",
    "DTLZ3",
    "DTLZ4",
    "DTLZ5",
    "DTLZ6",
    "DTLZ7",
    "EBN",
    "TSP",
    "WFG1",
    "WFG2",
    "WFG3",
    "WFG4",
    "WFG5",
    "WFG6",
    "WFG7",
    "WFG8",
    "WFG9",
    "ZDT1",
    "ZDT2",
    "ZDT3",
    "ZDT4",
    "ZDT6",
    "Ackley",
    "Ellipsoid",
    "Griewank",
    "MultiKnapsack",
    "Rastrigin",
    "Rosenbrock",
    "Schwefel",
    "Sphere",
    "WeldedBeam",
    "read_routes",
    "read_tour",
]
