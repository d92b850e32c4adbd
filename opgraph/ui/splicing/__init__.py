"""Editing a graph, comparing it with the old one, and the Python that builds it."""
