"""The league: `auto()` against its peers, each through its default public call.

A module here that has `DIVISIONS` takes part. See `__main__` for the command.
"""
