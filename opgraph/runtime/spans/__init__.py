"""Spans: consecutive built-in nodes, carried out by one generated function.

Most of a small batch's time goes into what never changes: finding variables, reading settings,
calling helpers and wrapping columns. So once a span has run often, one pass is followed through the
operators' own source, and only what depends on the scope's values is written down.

- `chain` decides when to do that, and falls back on single nodes.
- `switch` and `bindings` keep a span from hiding calls from a tracer or a patch.
- `shadow` stands in for the scopes, and `specialiser` and `calls` follow the operators' `sources`.
- `trace` is the code of one pass, and `tree` joins the passes seen into a function.

The function performs the same operations in the same order, so the bits are the same. It writes
nothing until its end. If it meets a case that it has not seen, or an error, it rewinds the
generator, and the nodes run one by one.
"""
