"""Following a study, and opening its runs."""
