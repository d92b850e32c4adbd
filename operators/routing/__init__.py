"""Operators that shorten tours and routes by the distances that a problem offers as `routing`."""
