"""Selection of parents and of survivors, and offspring selection."""

from opgraph.operators._exports import released_name as __getattr__  # noqa: F401
