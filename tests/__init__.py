"""A package, so that workers find it before the stray `tests` that some peers install."""
