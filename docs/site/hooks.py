"""MkDocs's hooks, which add to the guides: the README, the reference, and the files that they link to."""

import shutil
import tempfile
from pathlib import Path

import site_links
import site_reference
import site_signatures
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.plugins import event_priority
from mkdocs.structure.files import File, Files
from site_surface import FOLDERS, ROOT

_installed = tempfile.TemporaryDirectory()


@event_priority(100)
def on_config(config: MkDocsConfig) -> None:
    """Show mkdocstrings the package as it installs, and complete the navigation."""
    package = Path(_installed.name, "opgraph")
    skipped = shutil.ignore_patterns("__pycache__", "static", *FOLDERS)
    shutil.copytree(ROOT / "opgraph", package, ignore=skipped, dirs_exist_ok=True)
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, package / folder, ignore=skipped, dirs_exist_ok=True)
    handler = config.plugins["mkdocstrings"].config.handlers["python"]
    handler["paths"] = [_installed.name]
    handler["options"]["extensions"] = [site_signatures.__name__]

    figures = sorted(f"figures/{page.name}" for page in (ROOT / "docs/figures").glob("*.md"))
    config.nav += [{"Reference": list(site_reference.pages())}, {"Measured figures": figures}]


def on_files(files: Files, config: MkDocsConfig) -> None:
    """Point the written pages' links into the site, and add the generated pages."""
    links = site_links.Links()
    for file in files.documentation_pages():
        file.content_string = links.rewrite(ROOT / "docs" / file.src_uri, file.src_uri)
    pages = {"index.md": links.rewrite(ROOT / "README.md", "index.md"), **site_reference.pages()}
    for uri, text in {**pages, **links.listings}.items():
        files.append(File.generated(config, uri, content=text))
