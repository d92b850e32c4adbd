"""The examples and every Python block of the manual run, its links lead somewhere, and it is short."""

import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FIGURES = ROOT / "docs" / "figures"
MOST_WORDS = 15_000


def name_of(path):
    return path.relative_to(ROOT).as_posix()


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def files(page):
    """Return the blocks that the reader is told to save, by their file's name."""
    return dict(
        re.findall(r'^```\w+ title="(.*?)"\n(.*?)^```', page.read_text("utf-8"), re.M | re.S)
    )


def commands(page):
    """Return the `opgraph` commands of a page that supplies their files."""
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines() if files(page) else []
    return [shlex.split(line, comments=True) for line in lines if line.startswith("opgraph ")]


def run_python(folder, *words):
    done = subprocess.run([sys.executable, *words], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python") or files(p)], ids=name_of)
def test_code_blocks(page, tmp_path):
    for name, text in {**files(page), "page.py": "\n".join(blocks(page, "python"))}.items():
        (tmp_path / name).write_text(text, "utf-8")
    for words in commands(page):
        run_python(tmp_path, "-m", *words)
    run_python(tmp_path, "page.py")


@pytest.mark.slow
@pytest.mark.parametrize("example", sorted((ROOT / "examples").glob("*.py")), ids=name_of)
def test_examples(example, tmp_path):
    run_python(tmp_path, example)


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
    written = [name_of(page) for page in PAGES[1:] if FIGURES / "tables" not in page.parents]
    assert [page for page in written if f"]({page})" not in readme] == []


def test_the_guides_are_short():
    """Words are counted as `wc -w` does, so code and the bars of tables count too."""
    guides = [page for page in PAGES[1:] if FIGURES not in page.parents]
    words = {name_of(page): len(page.read_text("utf-8").split()) for page in guides}
    assert sum(words.values()) < MOST_WORDS, words
