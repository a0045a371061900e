from pathlib import Path
from urllib.parse import unquote, urlsplit

ROOT = Path(__file__).parents[2]


def links_of(page):
    """Yield the file and the anchor of each relative link and picture."""
    for span in page.spans:
        if span.type in ("link_open", "image"):
            link = urlsplit(span.attrs.get("href") or span.attrs["src"])
            if not link.scheme:
                file = page.path.parent / unquote(link.path) if link.path else page.path
                yield file.resolve(), unquote(link.fragment)


def test_links_lead_somewhere(page, manual):
    for file, anchor in links_of(page):
        assert file.exists()
        if anchor:
            assert anchor in manual[file.relative_to(ROOT.resolve()).as_posix()].anchors, file


def test_each_page_and_picture_is_linked_to(manual):
    linked = {file for page in manual.values() for file, _ in links_of(page) if file != page.path}
    files = {file.resolve() for file in (*ROOT.glob("docs/*.md"), *ROOT.glob("docs/images/*"))}
    assert not files - linked
