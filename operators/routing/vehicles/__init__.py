"""Local search, and ruin and recreate, for the routes of vehicles."""
