"""The files on which an external program's results depend."""

import hashlib
from pathlib import Path

from opgraph.model.programs.command import Command


def template_hash(command: Command) -> str | None:
    """Hash the template's content, whatever its line endings."""
    if command.template is None:
        return None
    lines = _path(command, command.template).read_bytes().splitlines()
    return hashlib.sha256(b"\n".join(lines)).hexdigest()


def file_hashes(command: Command) -> list[str]:
    """Hash the program or script beside the study, and the files that are copied for it.

    Its other arguments may name files that it writes to.
    """
    scripts = [word for word in command.command[:2] if Path(word).name == command.__name__]
    hashes = []
    for top in (_path(command, text) for text in (*scripts, *command.files)):
        for path in sorted(top.rglob("*")) if top.is_dir() else [top]:
            if path.is_file() and "__pycache__" not in path.parts:
                with path.open("rb") as file:
                    hashes.append(hashlib.file_digest(file, "sha256").hexdigest())
    return hashes


def _path(command: Command, text: str) -> Path:
    home = command.__getstate__()["home"]
    return Path(home, Path(text.replace("{home}", home)).expanduser())
