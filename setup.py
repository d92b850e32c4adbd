"""Lets type checkers and editors follow an editable install. All else is in pyproject.toml.

They read folders, and cannot see the import hook through which setuptools maps the four top-level
folders to one package. So `pip install -e .` also makes symbolic links, which git ignores:

    opgraph/operators, ...    so that the package looks as it does when installed
    .editable/opgraph         so that a folder with nothing else in it can go on `sys.path`
"""

import base64
import hashlib
import warnings
import zipfile
from pathlib import Path

from setuptools import setup
from setuptools.command.editable_wheel import editable_wheel

ROOT = Path(__file__).resolve().parent
LINKS = {
    "opgraph/algorithms": "../algorithms",
    "opgraph/operators": "../operators",
    "opgraph/problems": "../problems",
    ".editable/opgraph": "../opgraph",
}


def make_links() -> None:
    for name, target in LINKS.items():
        if not (ROOT / name).exists():
            (ROOT / name).parent.mkdir(exist_ok=True)
            (ROOT / name).symlink_to(target, target_is_directory=True)


def add_to_path(wheel: Path, folder: Path) -> None:
    """Add a .pth file for `folder` to the wheel, and to the wheel's record of its files."""
    name, content = "opgraph-editable.pth", f"{folder}\n".encode()
    digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
    with zipfile.ZipFile(wheel) as archive:
        files = {member: archive.read(member) for member in archive.namelist()}
    record = next(member for member in files if member.endswith(".dist-info/RECORD"))
    files[record] += f"{name},sha256={digest},{len(content)}\n".encode()
    with zipfile.ZipFile(wheel, "w") as archive:
        for member, data in {name: content, **files}.items():
            archive.writestr(member, data)


class EditableWheel(editable_wheel):
    def run(self) -> None:
        super().run()
        try:
            make_links()
        except OSError as error:
            warnings.warn(f"Type checkers will not find opgraph: {error}", stacklevel=1)
        else:
            add_to_path(next(Path(self.dist_dir).glob("*.whl")), ROOT / ".editable")


setup(cmdclass={"editable_wheel": EditableWheel})
