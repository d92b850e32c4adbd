"""The drawing behind `Result.plot`, `Journal.plot` and the report. Importing this needs matplotlib."""

try:
    import matplotlib  # noqa: F401
except ImportError as error:
    raise ImportError(
        "Plots need matplotlib, which is in opgraph's extra `report`. Install it with: "
        "pip install matplotlib"
    ) from error
