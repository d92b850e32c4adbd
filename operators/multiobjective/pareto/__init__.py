"""Fitness and selection by Pareto dominance: NSGA-II, SPEA2 and ESP."""
