"""When nodes run singly whatever they are: at the user's word, and while a tool watches the calls."""

import os
import sys
from sys import getprofile, gettrace


def spans_are_wanted() -> bool:
    """Tell what the environment says."""
    value = os.environ.get("OPGRAPH_SPANS", "")
    if value not in ("", "0", "1"):
        raise ValueError(
            f"OPGRAPH_SPANS is {value!r}. Set it to 0 to run every node singly, or else to 1."
        )
    return value != "0"


if sys.version_info >= (3, 12):
    _tool = sys.monitoring.get_tool

    def tracer() -> object:
        """Return the debugger, profiler or measure of coverage that is at work, if any."""
        # Every pass asks, so this is no loop. Tool 5 is set aside for optimisers.
        return (
            gettrace() or getprofile() or _tool(0) or _tool(1) or _tool(2) or _tool(3) or _tool(4)
        )

else:

    def tracer() -> object:
        """Return the debugger, profiler or measure of coverage that is at work, if any."""
        return gettrace() or getprofile()
