import inspect
import pkgutil
import re
import sys
from pathlib import Path
from typing import NamedTuple

import pytest
from markdown_it import MarkdownIt
from PIL import Image, ImageOps

ROOT = Path(__file__).parents[2]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]
DOCSTRING = re.compile(r"<!-- docstring (\S+) -->")


class Block(NamedTuple):
    language: str
    code: str
    line: int
    introduction: str  # the paragraph before it


class Page:
    """A page as the site has it: with the docstring that it names in place of the marker."""

    def __init__(self, path):
        self.path = path
        text = path.read_text(encoding="utf-8")
        self.classes = [pkgutil.resolve_name(name) for name in DOCSTRING.findall(text)]
        self.text = DOCSTRING.sub(lambda m: inspect.getdoc(pkgutil.resolve_name(m[1])), text)
        self.tokens = MarkdownIt().enable("table").parse(self.text)
        self.spans = [span for token in self.tokens for span in token.children or ()]
        self.blocks, self.anchors, self.tables = [], set(), []
        paragraph = ""
        for token, following in zip(self.tokens, [*self.tokens[1:], None], strict=True):
            if token.type == "fence":
                self.blocks.append(Block(token.info, token.content, token.map[0] + 1, paragraph))
                paragraph = ""
            elif token.type == "paragraph_open":
                paragraph = following.content
            elif token.type == "heading_open":
                self._add_anchor("".join(span.content for span in following.children))
            elif token.type == "table_open":
                self.tables.append([])
            elif token.type == "tr_open":
                self.tables[-1].append([])
            elif token.type in ("th_open", "td_open"):
                self.tables[-1][-1].append(following.content)

    def _add_anchor(self, heading):
        """As GitHub and GitLab make them."""
        anchor = stem = re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")
        for repeat in range(1, len(self.anchors) + 1):
            anchor = f"{stem}-{repeat}" if anchor in self.anchors else anchor
        self.anchors.add(anchor)

    def rows(self, *first_headings):
        """Return the rows, as dicts, of the tables whose headings begin with these."""
        tables = [t for t in self.tables if tuple(t[0][: len(first_headings)]) == first_headings]
        return [dict(zip(table[0], row, strict=True)) for table in tables for row in table[1:]]


@pytest.fixture(scope="session")
def manual():
    """Each page, by its path from the root."""
    return {path.relative_to(ROOT).as_posix(): Page(path) for path in PAGES}


@pytest.fixture(params=[path.relative_to(ROOT).as_posix() for path in PAGES])
def page(request, manual):
    return manual[request.param]


@pytest.fixture
def folder(own_ids, tmp_path, monkeypatch):
    """The current folder, with the files that the pages take their reader to have."""
    (tmp_path / "depot.yaml").write_text("size: [6, 4]")
    (tmp_path / "maps").mkdir()
    (tmp_path / "maps/depot.yaml").write_text("size: [6, 4]")
    ImageOps.expand(Image.new("L", (200, 200), 255), 4).save(tmp_path / "sketch.png")
    (tmp_path / "mine.py").write_text("def timid(env): return lambda observation: [1, 1]")
    rows = "".join(f"{k / 5},0.2,0,{k / 30},0,0\n" for k in range(60))
    (tmp_path / "drive.csv").write_text("time,speed_command,turn_rate_command,x,y,heading\n" + rows)
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "datasets"))
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    yield tmp_path
    for module in tmp_path.glob("*.py"):
        sys.modules.pop(module.stem, None)
