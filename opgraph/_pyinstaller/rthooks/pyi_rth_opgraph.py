"""Runs before a frozen application does, and turns it into the child that opgraph has asked for.

opgraph starts a child as `python -P SCRIPT ...`, with a script of its own. In a frozen application
`sys.executable` is the application, which would otherwise start all over again.
"""


def _run_opgraphs_script() -> None:
    import os
    import sys

    if len(sys.argv) > 2 and sys.argv[1] == "-P":
        script = os.path.abspath(os.path.splitext(sys.argv[2])[0] + ".py")
        if script.startswith(os.path.join(vars(sys)["_MEIPASS"], "opgraph", "")):
            import runpy

            del sys.argv[:2]
            runpy.run_path(script, run_name="__main__")
            sys.exit()


_run_opgraphs_script()
del _run_opgraphs_script
