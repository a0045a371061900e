"""Reading XML within limits, with errors that name the line."""

import functools
import re
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from ....utils.errors import InputError
from ....utils.files import read_text
from ....utils.settings import TRUTH_WORDS
from ..layout import MAX_COORDINATE

MAX_BYTES = 32_000_000

# Gazebo's parser accepts `--` inside a comment, and text before the declaration. Expat does not.
_IGNORED = re.compile(r"<(?:(!\[CDATA\[).*?(?:]]>|\Z)|!--.*?(?:-->|\Z)|\?xml\s[^>]*>?)", re.DOTALL)
# It also accepts attributes with no quotes, no value or no space between them, and a bare &.
_START_TAG = re.compile(r"""(<[\w:.-]++)(\s(?:"[^"<]*+"|'[^'<]*+'|[^<>"'/]|/(?!>))*+)(?=/?>)""")
_ATTRIBUTE = re.compile(r"""([\w:.-]++)(?:\s*+=\s*+("[^"]*"|'[^']*'|[^\s"'=]++(?!=))?)?""")
_BARE_AMPERSAND = re.compile(r"&(?!(?:amp|lt|gt|quot|apos|#[0-9]+|#x[0-9a-fA-F]+);)")
_NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?")
_LONGEST_NUMBERS = 1000
_TRUTHS = {**TRUTH_WORDS, "1": True, "0": False}


class Document:
    """A parsed file. Lines are counted only for an error, which keeps large files quick to read."""

    def __init__(self, path: Path, text: str = "", max_bytes: int = 0) -> None:
        """`text` stands in for the file's own. `max_bytes` replaces the usual limit."""
        self.path = path
        self.text = _IGNORED.sub(
            lambda match: match[0] if match[1] else "\n" * match[0].count("\n"),
            text or read_text(path, max_bytes or MAX_BYTES),
        )
        if not self.text.strip():
            raise InputError(f"{path} is empty.")
        try:
            self.root = self._parsed()
        except InputError:
            self.text = _BARE_AMPERSAND.sub("&amp;", _START_TAG.sub(_quoted, self.text))
            self.root = self._parsed()

    def _parsed(self) -> "Node":
        builder, parser = TreeBuilder(), expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
        parser.CharacterDataHandler = builder.data

        def refuse_doctype(*_: object) -> None:
            raise InputError(
                f"{self.path}, line {parser.CurrentLineNumber}: Ethogym reads no DOCTYPE and no "
                "entities. Remove them, and write out what they stand for."
            )

        parser.StartDoctypeDeclHandler = refuse_doctype
        try:
            parser.Parse(self.text, True)
        except expat.ExpatError as error:
            raise InputError(
                f"{self.path}, line {error.lineno}: this is not well-formed XML "
                f"({expat.ErrorString(error.code)}). Correct it, or copy the file again."
            ) from None
        return Node(self, builder.close())

    def line_of(self, element: Element) -> int:
        """Return the line on which an element begins."""
        lines: list[int] = []
        parser = expat.ParserCreate()
        parser.StartElementHandler = lambda *_: lines.append(parser.CurrentLineNumber)
        parser.Parse(self.text, True)
        pairs = zip(self.root.element.iter(), lines, strict=True)
        return next(line for other, line in pairs if other is element)


class Node(NamedTuple):
    """An element, and the file that it is from."""

    document: Document
    element: Element

    @property
    def tag(self) -> str:
        """The element's name."""
        return self.element.tag

    @property
    def text(self) -> str:
        """The text inside it, without the space at its ends."""
        return (self.element.text or "").strip()

    def attribute(self, name: str) -> str:
        """Return an attribute, which is empty if it is absent."""
        return self.element.get(name, "").strip()

    def children(self, *tags: str) -> list["Node"]:
        """Return the children with these tags, or else all of them."""
        return [Node(self.document, c) for c in self.element if not tags or c.tag in tags]

    def child(self, tag: str) -> "Node | None":
        """Return the first child with a tag."""
        found = self.element.find(tag)
        return None if found is None else Node(self.document, found)

    def required(self, tag: str) -> "Node":
        """Return the first child with a tag, which must be there."""
        if (found := self.child(tag)) is None:
            raise self.error(f"this <{self.tag}> has no <{tag}>. Add one.")
        return found

    def numbers(self, form: str) -> tuple[float, ...]:
        """Return as many numbers as `form` has words."""
        text, count = self.text, form.count(" ") + 1
        if len(text) > _LONGEST_NUMBERS or not (numbers := _numbers(text, count)):
            amount = f"{count} numbers, {form}" if count > 1 else "a number"
            raise self.error(f"<{self.tag}> must be {amount}, not {text[:80]!r}.")
        if max(map(abs, numbers)) > MAX_COORDINATE:
            raise self.error(f"<{self.tag}> is out of scale. Lengths are in metres.")
        return numbers

    def truth(self, attribute: str = "") -> bool:
        """Return the text, or an attribute, as a boolean. Nothing at all is false."""
        word = self.attribute(attribute) if attribute else self.text
        if word and word.lower() not in _TRUTHS:
            name = attribute or f"<{self.tag}>"
            raise self.error(f"{name} must be true or false, not {word[:80]!r}.")
        return _TRUTHS.get(word.lower(), False)

    def error(self, message: str) -> InputError:
        """Return an error that names the file and the line."""
        line = self.document.line_of(self.element)
        return InputError(f"{self.document.path}, line {line}: {message}")


def _quoted(tag: re.Match[str]) -> str:
    def attribute(match: re.Match[str]) -> str:
        name, value = match[1], match[2] or ""
        return f" {name}={value}" if value.startswith(("'", '"')) else f' {name}="{value}"'

    return tag[1] + _ATTRIBUTE.sub(attribute, tag[2])


@functools.lru_cache(4096)  # A world repeats a few sizes and poses many times.
def _numbers(text: str, count: int) -> tuple[float, ...]:
    """Return the numbers, or none if there are not that many. Some locales write 0,5."""
    for words in (re.split(r"[,;]?\s+|;", text), re.split(r"\s*,\s*", text)):
        if len(words) == count and all(map(_NUMBER.fullmatch, words)):
            return tuple(float(word.replace(",", ".")) for word in words)
    return ()
