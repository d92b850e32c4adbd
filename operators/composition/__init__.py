"""What the combinators insert: islands, stages, portfolios, restarts and local search."""
