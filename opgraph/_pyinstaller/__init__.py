"""Hooks for PyInstaller, which finds this folder through an entry point."""

from pathlib import Path


def hook_folders() -> list[str]:
    """Return where the hooks are."""
    return [str(Path(__file__).parent)]
