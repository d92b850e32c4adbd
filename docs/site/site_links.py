"""Turns the links of the repository's Markdown into those of the site.

A page is written for the repository, so it links to the source file that holds a docstring. On the
site that link leads to the reference, and so does a name such as `og.Run` by itself. Any other
file or folder outside docs/, such as an example, gets a page that lists it. What cannot be found
is a warning, which fails the build.
"""

import logging
import posixpath
import re
from pathlib import Path

from site_reference import entry, place_of
from site_surface import ROOT, module_of, surface

log = logging.getLogger("mkdocs.links")

DOCS = ROOT / "docs"
#: The modules behind the prefixes that the guides use.
PREFIXES = {"og": "opgraph", "op": "opgraph.operators", "": "opgraph.algorithms"}
LANGUAGES = {".py": "python", ".toml": "toml"}
TOKEN = re.compile(
    r"^```.*?^```|^#[^\n]*"  # Blocks of code and headings stay as they are.
    r"|\[(?P<text>(?:`[^`\n]*`|[^\[\]`])*)\]\((?P<target>[^)\s]+)\)"
    r"|`(?P<code>[^`\n]*)`",
    re.M | re.S,
)


class Links:
    """Rewrites pages, and collects the `listings` that their links call for."""

    def __init__(self) -> None:
        self.listings: dict[str, str] = {}

    def rewrite(self, page: Path, uri: str) -> str:
        """Return the Markdown of a file as the site's page `uri`."""

        def replace(found: re.Match[str]) -> str:
            try:
                if found["target"]:
                    text, place = found["text"], self._place(page, found["text"], found["target"])
                else:
                    text, place = found[0], _named(found["code"] or "")
            except LookupError as error:
                log.warning(f"{page.relative_to(ROOT)}: {found[0]} {error}")
                return found[0]
            if place is None:
                return found[0]
            return f"[{text}]({posixpath.relpath(place, posixpath.dirname(uri) or '.')})"

        return TOKEN.sub(replace, page.read_text("utf-8"))

    def _place(self, page: Path, text: str, target: str) -> str | None:
        file, mark, anchor = target.partition("#")
        if not file or re.match(r"\w+:|/", file):
            return None
        path = (page.parent / file).resolve()
        if not path.exists() or not path.is_relative_to(ROOT):
            raise LookupError("leads to no file of the repository.")
        if path == ROOT / "README.md":
            return f"index.md{mark}{anchor}"
        if path.is_relative_to(DOCS) and path.is_file() and path.suffix != ".py":
            return f"{path.relative_to(DOCS).as_posix()}{mark}{anchor}"
        if anchor:
            raise LookupError("has an anchor, which only a page of the manual can have.")
        return (_described(path, text) if path.suffix == ".py" else None) or self._listing(path)

    def _listing(self, path: Path) -> str:
        name = path.relative_to(ROOT).as_posix()
        parts = ["---\nsearch:\n  exclude: true\n---", f"# {name}"]
        for file in _files(path):
            if file != path:
                parts.append(f"## {file.relative_to(path).as_posix()}")
            text = file.read_text("utf-8", "replace")
            parts.append(f"````{LANGUAGES.get(file.suffix, 'text')}\n{text}\n````")
        uri = f"files/{name.replace('/.', '/').lstrip('.')}.md"  # MkDocs skips hidden files.
        self.listings[uri] = "\n\n".join(parts)
        return uri


def _files(path: Path) -> list[Path]:
    """Return a file, or the files in a folder without what running them leaves behind."""
    if path.is_file():
        return [path]
    made = re.compile(r"(^|/)(\.[^/]*|__pycache__|build|[^/]*(-results|\.egg-info))/|\.(ckpt|png)$")
    files = sorted(file for file in path.rglob("*") if file.is_file())
    return [file for file in files if not made.search(file.relative_to(path).as_posix())]


def _named(code: str) -> str | None:
    """Return the entry for code that is one public name, or a call of it."""
    if not (found := re.fullmatch(r"@?(?:(og|op)\.)?(\w+)(\(.*\))?", code)):
        return None
    module, name = PREFIXES[found[1] or ""], found[2]
    if name in surface()[module]:
        return entry(module, name)
    if found[1]:
        raise LookupError(f"is not in {module}.")
    return None


def _described(path: Path, text: str) -> str | None:
    """Return where the reference shows what a link to a source file is about."""
    home = module_of(path)
    code = re.match(r"`@?(?:og\.|op\.)?([\w.]+)", text)
    name, _, member = code[1].partition(".") if code else ("", "", "")
    exporters = [module for module, names in surface().items() if name in names]
    for module in exporters:
        if getattr(surface()[module][name], "__module__", home) == home:
            return entry(module, f"{name}.{member}" if member else name)
    place = place_of(home)
    if exporters and place is None:
        raise LookupError(f"leads to a file that does not define {name}.")
    return place
