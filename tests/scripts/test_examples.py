"""The examples, and every Python block of the manual, run as a user would run them."""

import re

import pytest

from support import ROOT, python

EXPECTED = {
    "switching_modes": r"emulate: (\{'agents': 8\}.*)\nexecute: \1\nsame search: True\n.* 10\d min",
    "embedding": r"executed: .*8.0\}, stopped.*\nemulated: .* 32 virtual.*\n.*beat [1-9]",
    "own_actor": r"V.*\n  0.2 s: table 1 gets coffee\n  0.4 s: table 2 gets tea\nWall.*\n.*\n.*tea",
    "simpy_model": r"\{'pumps': 4\} costs \d",
    "own_optimizer": r"emulate: (\{'service_rate': 8.0\} after 1440 evaluations)\nexecute: \1",
}
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.S | re.M)


@pytest.mark.parametrize("path", sorted(ROOT.glob("scripts/examples/*.py")), ids=lambda p: p.stem)
def test_example(path, tmp_path):
    done = python("-W", "error", path, cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    assert re.match(EXPECTED[path.stem], done.stdout), done.stdout


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name
)
def test_a_pages_code_prints_what_the_page_shows(page, tmp_path):
    """A page's blocks are one script. The text block after a code block is its output."""
    blocks = BLOCK.findall(page.read_text())
    script = tmp_path / "page.py"
    script.write_text("\n".join(code for code, _ in blocks))
    done = python("-W", "error", script, cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout == "".join(shown for _, shown in blocks)


def test_every_link_in_the_manual_leads_somewhere():
    links = [
        page.parent / target
        for page in PAGES
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    ]
    assert links
    assert [link for link in links if not link.exists()] == []
