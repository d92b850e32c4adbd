"""Searches that spare evaluations by a model of the objective."""
