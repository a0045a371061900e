"""YAML as people write it. No object is constructed from it: values stay text until asked for."""

import copy
import math
import re
import warnings
from collections.abc import Collection
from pathlib import Path

import yaml

from ....utils.errors import InputError
from ....utils.files import read_text
from ....utils.settings import TRUTH_WORDS

MAX_BYTES = 1_000_000
MAX_DEPTH = 10

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
# In double quotes, YAML would take the backslashes of a Windows path for escapes.
_QUOTED_WINDOWS_PATH = re.compile(r'^(\s*image\s*:\s*)"([^"\n]*\\[^"\n]*)"', re.MULTILINE | re.I)
_OPENCV_HEADER = re.compile(r"\A%YAML:1\.0")
# As C, Python, YAML and Microsoft's C print it.
_NOT_A_NUMBER = re.compile(r"\s*[-+]?(\.?nan(\(\w*\))?|1\.#(ind|[qs]nan)0*)\s*", re.IGNORECASE)
_TIGHT_COMMA = re.compile(r"(?<=\d),(?=\d)")
# As in 1,200: either a decimal comma, or one between thousands.
_DOUBTFUL_COMMA = re.compile(r"(?<![\d.])(?<!\d,)([1-9]\d{0,2}),(\d{3})(?![\d.]|,\d)")
_DECIMAL_COMMA = re.compile(r"^[^#\n:]*: +[\"']?-?0,\d", re.MULTILINE)
_THOUSANDS = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")


class Value:
    """A part of a document, which knows its name and line for error messages."""

    def __init__(
        self, path: Path, text: str, node: yaml.Node, name: str, has_lines: bool = True
    ) -> None:
        self.path, self.name = path, name
        self._text, self._node, self._has_lines = text, node, has_lines
        self._doubts: list[str] = []  # of commas, in the whole document

    def _part(self, node: yaml.Node, name: str) -> "Value":
        part = copy.copy(self)
        part._node, part.name = node, name
        return part

    def error(self, problem: str) -> InputError:
        """Return the error for a sentence about this value."""
        line = f", line {self._node.start_mark.line + 1}" if self._has_lines else ""
        return InputError(f"{self.path}{line}: {problem}")

    def warn(self, problem: str) -> None:
        """Give a warning about this value."""
        warnings.warn(str(self.error(problem)), stacklevel=2)

    def _doubt_commas(self, text: str, most: float = math.inf) -> None:
        """Warn, once for a file, of a comma that may have been meant to part thousands."""
        found = _DOUBTFUL_COMMA.search(text)
        if found is None or int(found[1] + found[2]) > most or self._doubts:
            return
        self._doubts.append(found[0])
        if not _DECIMAL_COMMA.search(self._text):
            self.warn(
                f"{found[0]} in {self.name} is not read as {found[1]}{found[2]}. Write that, or "
                f"{found[1]}.{found[2]}, to leave no doubt."
            )

    def _wrong(self, expected: str) -> InputError:
        source = self._text[self._node.start_mark.index : self._node.end_mark.index]
        return self.error(f"{self.name} must be {expected}, not {source.strip()[:60]!r}.")

    def fields(self) -> dict[str, "Value"]:
        """Return a mapping's values by their keys in lower case."""
        if isinstance(self._node, yaml.SequenceNode):
            raise self.error(f"{self.name} must be one set of `key: value` lines, not a list.")
        if not isinstance(self._node, yaml.MappingNode):
            raise self._wrong("lines of `key: value`, with a space after each colon")
        fields = {}
        for key_node, node in self._node.value:
            key = self._part(key_node, "A key")
            name = key.text().lower()
            if self._node.flow_style and name.isdecimal() and not node.value:
                raise key.error(
                    f"inside {{ }}, the comma before {name} ends the value. Write numbers with a "
                    "decimal point, and with no comma between thousands."
                )
            if name in fields:
                raise key.error(f"{name} is given twice. Keep one.")
            fields[name] = self._part(node, name)
        return fields

    def items(self) -> list["Value"]:
        """Return a list's entries. A key with nothing after it is an empty list."""
        if isinstance(self._node, yaml.ScalarNode) and self._node.tag.endswith(":null"):
            return []
        if not isinstance(self._node, yaml.SequenceNode):
            raise self._wrong("a list")
        noun = "point" if self.name.startswith("entry ") else "entry"
        nodes = enumerate(self._node.value, 1)
        return [self._part(node, f"{noun} {number} of {self.name}") for number, node in nodes]

    @property
    def is_list(self) -> bool:
        """Whether this is a list."""
        return isinstance(self._node, yaml.SequenceNode)

    @property
    def is_nested(self) -> bool:
        """Whether this is a list of lists."""
        entries = self._node.value if isinstance(self._node, yaml.SequenceNode) else ()
        return any(isinstance(node, yaml.SequenceNode) for node in entries)

    @property
    def is_empty(self) -> bool:
        """Whether this is nothing at all, or a list of nothing."""
        return not self._node.value

    def unquoted(self) -> "Value":
        """Return the list that this text holds, as ROS parameters do. Anything else is itself."""
        inside = self._node.value.strip() if isinstance(self._node, yaml.ScalarNode) else ""
        if not inside.startswith("["):
            return self
        # The blank lines keep its errors at its own line.
        text = "\n" * self._node.start_mark.line + inside
        return Value(self.path, text, _compose(self.path, text), self.name, self._has_lines)

    def text(self) -> str:
        """Return a single value."""
        if not isinstance(self._node, yaml.ScalarNode) or not self._node.value.strip():
            raise self._wrong("a single value")
        return str(self._node.value).strip()

    def truth(self) -> bool:
        """Return a boolean, written as a word or as a number."""
        word = self.text().lower()
        if word not in TRUTH_WORDS and _number(word) not in (0, 1):
            raise self._wrong("0 or 1")
        return TRUTH_WORDS.get(word, _number(word) == 1)

    def number(
        self, low: float = -math.inf, high: float = math.inf, likely_most: float = math.inf
    ) -> float:
        """Return a number, which may be in quotes or have a decimal comma.

        That comma is beyond doubt if the thousands would be more than `high` or `likely_most`.
        """
        number = _number(self._node.value) if isinstance(self._node, yaml.ScalarNode) else None
        if number is None:
            raise self._wrong("a number")
        if not low <= number <= high:
            raise self._wrong(f"from {low:g} to {high:g}")
        self._doubt_commas(self._node.value, min(high, likely_most))
        return number

    def count(self, most: int) -> float:
        """Return a number that should be whole, so that a comma in it is between thousands."""
        number, found = self.number(likely_most=0), _THOUSANDS.fullmatch(self.text())
        if found and (thousands := round(1000 * number)) <= most:
            if found[1] == "," or not number.is_integer():
                return thousands
            self.warn(f"{self.name} is read as {number:g}. If you meant {thousands}, write that.")
        return int(number) if number.is_integer() else number

    def numbers(self, form: str, counts: Collection[int], may_be_nan: int = -1) -> list[float]:
        """Return a list that has one of these lengths. `form` shows it in an error.

        The entry with the index `may_be_nan` may be NaN.
        """
        if not isinstance(self._node, yaml.SequenceNode):
            raise self._wrong(form)
        readings, inside = [[item.value for item in self._node.value]], ""
        if self._node.flow_style:
            # YAML has split [0,5, 1,5] into four, so the spaces or semicolons must tell.
            inside = self._text[self._node.start_mark.index + 1 : self._node.end_mark.index - 1]
            if _TIGHT_COMMA.search(inside) and re.search(r";|,\s", inside) and "." not in inside:
                readings.append(re.split(r";|,\s", inside))
            elif ";" in inside:
                readings.append(inside.split(";"))
        fitting = []
        for words in readings:
            numbers = [_number(word) if isinstance(word, str) else None for word in words]
            if 0 <= may_be_nan < len(words) and _NOT_A_NUMBER.fullmatch(str(words[may_be_nan])):
                numbers[may_be_nan] = math.nan
            if len(numbers) in counts and None not in numbers:
                fitting.append([number for number in numbers if number is not None])
        if len(fitting) > 1:
            raise self._wrong(f"{form}, with decimal points to tell its numbers apart")
        if not fitting:
            for number, node in enumerate(self._node.value if len(readings) == 1 else (), 1):
                if number - 1 != may_be_nan or not _NOT_A_NUMBER.fullmatch(str(node.value)):
                    self._part(node, f"number {number} of {self.name}, {form},").number()
            raise self._wrong(form)
        is_spaced = re.search(r";|,\s", inside)  # Else every comma plainly parts two numbers.
        self._doubt_commas(inside if is_spaced else " ".join(readings[0]))
        return fitting[0]


def _number(word: str) -> float | None:
    try:
        number = float(word.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def read_document(path: Path) -> Value:
    """Return the top of a YAML file."""
    text = _OPENCV_HEADER.sub("", read_text(path, MAX_BYTES)).replace("\N{NO-BREAK SPACE}", " ")
    text = _QUOTED_WINDOWS_PATH.sub(lambda m: '{}"{}"'.format(m[1], m[2].replace("\\", "/")), text)
    text = text.expandtabs(4)
    return Value(path, text, _compose(path, text), "The file")


def _compose(path: Path, text: str) -> yaml.Node:
    try:
        _check_structure(path, text)
        # A file may end with `---`, as what `rostopic echo` prints does.
        nodes = [n for n in yaml.compose_all(text, _LOADER) if n.value != ""]
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        column = error.problem_mark.column + 1 if error.problem_mark else 1
        problem = f"{error.problem} at column {column}"
        # A bracket or quote that is left open, or a missing colon, is noticed only further on.
        if (
            error.context_mark
            and error.context_mark.line + 1 < line
            and "block" not in str(error.context)
        ):
            problem = f"{error.context} that begins here, {error.problem} by line {line}"
            line = error.context_mark.line + 1
        raise InputError(f"{path}, line {line}: this is not valid YAML: {problem}.") from None
    except yaml.YAMLError:
        stray = yaml.reader.Reader.NON_PRINTABLE.search(text)
        line = text.count("\n", 0, stray.start() if stray else 0) + 1
        raise InputError(
            f"{path}, line {line}: this has a control character, or is not a text file. "
            "Give a YAML file."
        ) from None
    if not nodes:
        raise InputError(f"{path} is empty.")
    if len(nodes) > 1:
        raise InputError(
            f"{path}, line {nodes[1].start_mark.line + 1}: this is a second YAML document. Remove "
            "the `---` above it, or give it a file of its own."
        )
    return nodes[0]


def _check_structure(path: Path, text: str) -> None:
    """Refuse what could make a small file costly, before a recursive reader meets it."""
    depth = 0
    for event in yaml.parse(text, _LOADER):
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        place = f"{path}, line {event.start_mark.line + 1 if event.start_mark else 1}"
        if depth > MAX_DEPTH:
            raise InputError(
                f"{place}: this is nested deeper than the limit of {MAX_DEPTH} levels."
            )
        if isinstance(event, yaml.AliasEvent):
            raise InputError(f"{place}: this uses the alias *{event.anchor}. Write its value out.")
