"""Crossovers and mutations: what they share, and a folder for each kind of space."""

from opgraph.operators._exports import released_name as __getattr__  # noqa: F401
