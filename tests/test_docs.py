"""The examples and every Python block of the manual run, and its links lead somewhere."""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from opgraph import registry
from opgraph.base.names import is_builtin

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def name_of(path):
    return path.relative_to(ROOT).as_posix()


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def run_script(script, folder):
    done = subprocess.run([sys.executable, script], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=name_of)
def test_python_blocks(page, tmp_path):
    (tmp_path / "page.py").write_text("\n".join(blocks(page, "python")), "utf-8")
    run_script("page.py", tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("example", sorted((ROOT / "examples").glob("*.py")), ids=name_of)
def test_examples(example, tmp_path):
    run_script(example, tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_and_toml(page):
    for block in blocks(page, "toml"):
        assert tomllib.loads(block)
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.S)
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_readme_leads_to_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page for page in map(name_of, PAGES[1:]) if f"]({page})" not in readme] == []


@pytest.mark.parametrize("kind", registry.KINDS)
def test_the_catalogue_is_complete(kind):
    text = (ROOT / "docs" / "catalogue.md").read_text("utf-8")
    built_in = [name for name, thing in registry.entries(kind).items() if is_builtin(thing)]
    names = {re.sub(r"(?<=DTLZ)\d|(?<=WFG)\d", "1", name) for name in built_in}
    assert {name for name in names if f"`{name}`" not in text} == set()
