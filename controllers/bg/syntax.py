"""From BG text to a syntax tree, and errors that point into the text."""

import functools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from lark import Lark, Token, Tree, UnexpectedCharacters, UnexpectedToken
from lark.lark import PostLex

from ...utils.errors import InputError

MAX_CHARACTERS = 300_000
MAX_NESTING = 100

Node = Any
"""A Lark tree or token. Which children a tree has is fixed by its rule in grammar.lark."""

_QUOTED_WIDTH = 100
_TERMINAL_NOUNS = {"NAME": "a name", "NUMBER": "a number", "$END": "the end of the text"}
_CLOSERS = {"(": ")", "{": "}"}
_LOOPS = ("for", "while", "do", "repeat", "goto")


class BGError(InputError):
    """A mistake in a BG program. It is an `InputError`, whose message quotes the line.

    Attributes:
        file: The program's file, or the name that `parse` was given.
        line: The line of the mistake, from 1.
        column: Its column, from 1.
        cause: What is wrong, without the place.

    Example:
        >>> from ethogym.controllers import bg
        >>> try:
        ...     bg.parse("speed = 1")
        ... except bg.BGError as error:
        ...     print(error.line, error.column, error.cause)
        1 10 A ';' is missing here.
    """

    def __init__(self, file: str, line: int, column: int, cause: str, quotation: str = "") -> None:
        super().__init__(file, line, column, cause, quotation)
        self.file, self.line, self.column, self.cause = file, line, column, cause
        self._quotation = quotation

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}: {self.cause}{self._quotation}"


@dataclass(frozen=True)
class Source:
    """The text of a program, and the name that errors give it."""

    text: str
    file: str

    def error(self, where: Node, cause: str) -> BGError:
        """Return an error at the start of a node."""
        return self.error_at(span(where)[0], cause)

    def error_at(self, offset: int, cause: str) -> BGError:
        """Return an error at a character, with its line quoted and the character marked."""
        start = self.text.rfind("\n", 0, offset) + 1
        first = max(start, offset - _QUOTED_WIDTH + 20)
        line = self.text[first : first + _QUOTED_WIDTH].partition("\n")[0]
        shown = "".join(letter if letter.isprintable() else " " for letter in line)
        quotation = f"\n    {shown}\n    {' ' * (offset - first)}^"
        row = self.text.count("\n", 0, offset) + 1
        return BGError(self.file, row, offset - start + 1, cause, quotation)


def span(node: Node) -> tuple[int, int]:
    """Return the offsets of a node's first character and of the one after its last."""
    place: Any = node.meta if isinstance(node, Tree) else node
    return getattr(place, "start_pos", 0), getattr(place, "end_pos", 0)


def parse_tree(source: Source) -> Node:
    """Return the syntax tree of a program."""
    if len(source.text) > MAX_CHARACTERS:
        raise source.error_at(0, f"The program is longer than {MAX_CHARACTERS:,} characters.")
    parser = _parser().parse_interactive(source.text)
    tokens: list[Token] = []
    unclosed: list[Token] = []
    try:
        for token in parser.lexer_thread.lex(parser.parser_state):
            parser.feed_token(token)
            tokens.append(token)
            if token in _CLOSERS:
                unclosed.append(token)
            elif token in _CLOSERS.values():
                unclosed.pop()
            if len(unclosed) > MAX_NESTING:
                raise too_deep(source, token)
        _refuse_open_comment(source, span(tokens[-1])[1] if tokens else 0)
        if unclosed:
            bracket = str(unclosed[-1])
            raise source.error(unclosed[-1], f"This {bracket!r} has no {_CLOSERS[bracket]!r}.")
        return parser.feed_eof()
    except UnexpectedCharacters as error:
        cause = f"BG has no use for the character {error.char!r}."
        hint = " Comments begin with //." if error.char == "#" else ""
        raise source.error_at(error.pos_in_stream or 0, cause + hint) from None
    except UnexpectedToken as error:
        raise _explain(source, tokens, error.token, parser.accepts()) from None


def too_deep(source: Source, where: Node) -> BGError:
    """Return the error for text that is nested beyond the limit."""
    return source.error(where, f"This is nested more than {MAX_NESTING} deep. Split it up.")


class _WholeWords(PostLex):
    """Where no name may follow, the lexer would else read "order" as "or" and "der"."""

    always_accept = ("NAME",)

    def process(self, stream: Iterator[Token]) -> Iterator[Token]:
        return stream


@functools.cache
def _parser() -> Lark:
    return Lark.open(
        "grammar.lark", __file__, parser="lalr", propagate_positions=True, postlex=_WholeWords()
    )


def _refuse_open_comment(source: Source, after_last_token: int) -> None:
    comments = re.compile(r"//[^\n]*|/\*.*?(\*/|\Z)", re.DOTALL)
    for comment in comments.finditer(source.text, after_last_token):
        if comment[1] == "":
            raise source.error_at(comment.start(), "This comment has no '*/'.")


def _explain(source: Source, before: list[Token], found: Token, expected: set[str]) -> BGError:
    """Say what the writer most likely got wrong, which may lie before the token that failed."""
    spelling = {terminal.name: terminal.pattern.value for terminal in _parser().terminals}
    keywords = [word for word in spelling.values() if word.isalpha()]
    ends = (i for i in reversed(range(len(before))) if before[i] in (";", "{", "}"))
    opening = [*before[next(ends, -1) + 1 :], found][0]
    if opening in _LOOPS:
        return source.error(opening, "BG has no loops. Repeat work over cycles with an fsm.")
    if opening in ("int", "double", "bool"):
        return source.error(opening, "Every number in BG is a 'float'.")
    if found == "is" and "EQUAL" in expected:
        return source.error(found, "A rule belongs inside rules { ... }. Elsewhere, write '='.")

    at_end = found.type == "$END"
    end_of_previous = span(before[-1])[1] if before else 0
    could_end = "SEMICOLON" in expected and "FSM" not in expected
    if could_end and (at_end or found == "}" or found.line != before[-1].line):
        return source.error_at(end_of_previous, "A ';' is missing here.")
    accepted = [spelling[name] for name in expected if spelling.get(name) in keywords]
    for word, choices in ((found, accepted), (opening, keywords)):
        nearest = get_close_matches(word.lower(), choices, n=1, cutoff=0.75)
        if nearest and word.type == "NAME" and word not in keywords:
            return source.error(word, f"Unexpected {str(word)!r}. Did you mean {nearest[0]!r}?")

    nouns = sorted(_TERMINAL_NOUNS.get(name) or repr(spelling[name]) for name in expected)
    if "NUMBER" in expected and "NAME" in expected:
        nouns = ["a value"]
    elif "PLUS" in expected:
        closers = [noun for noun in nouns if noun in ("')'", "','", "';'", "'}'", "':'", "'{'")]
        nouns = ["an operator", *closers]
    elif "FSM" in expected:
        nouns = ["a statement"]
    wanted = " or ".join(filter(None, [", ".join(nouns[:-1]), nouns[-1]]))
    if at_end:
        return source.error_at(end_of_previous, f"The text ends where {wanted} should follow.")
    return source.error(found, f"Expected {wanted}, not {found[:_QUOTED_WIDTH]!r}.")
