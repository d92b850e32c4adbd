"""The operators of the methods that keep one current point (Rudolph 2006)."""
