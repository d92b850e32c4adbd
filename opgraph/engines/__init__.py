"""Engines decide where and when operators execute. They hold no run state."""
