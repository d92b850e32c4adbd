"""What the page shows, as plain data. Nothing here changes a run."""
