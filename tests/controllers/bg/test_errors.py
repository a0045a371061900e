"""Bad programs: each gives a BG error that points at the mistake, and nothing else does."""

import contextlib
import math
import pickle
import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ethogym.controllers import bg
from ethogym.utils.errors import InputError

GRID = "grid updates h cells 9 by 9"

# The mistake is at the ^.
MISTAKES = [
    ("a = 1^\nb = 2;", "';' is missing"),
    ("a = b^\norder = 2;", "';' is missing"),
    ("a = 1^", "';' is missing"),
    ("a = ^;", "Expected a value, not ';'"),
    ("a = (1 + 2^;", "')'"),
    ("a = 1 ^$ 2;", "character '$'"),
    ("^# note", "Comments begin with //"),
    ("a = 1; ^/* note\nb = 2;", "no '*/'"),
    ("agent a ^{ common { }", "has no '}'"),
    ("a = 1; ^}", "not '}'"),
    ("set A =^", "ends where a name"),
    ("^while (1) { a = 1; }", "no loops"),
    ("^int a = 1;", "'float'"),
    ("^rulse { if (1) a is 1; }", "'rules'"),
    ("^If (a) b = 1;", "'if'"),
    ("agent a { ^behavour b { } }", "'behaviour'"),
    ("if (a) b ^is 1;", "inside rules"),
    ("^version 2;", "Upgrade"),
    ("a = ^1e999;", "at most"),
    ("set A = trapezoid {0, 2, ^1, 3};", "rising order"),
    ("set A = triangle {0, ^-1, 3};", "-1 follows 0"),
    ("set A = ^triangle {0, 1};", "takes 3 numbers"),
    ("set A = ^trapeziod {0, 1, 2, 3};", "'trapezoid'"),
    ("set A = bell {0, ^0, 2};", "width"),
    ("set A = sigmoid {0, ^0};", "slope"),
    ("float v = 1; set A = triangle {0, ^v, 2};", "constants"),
    ("const TOP = 1; set A = triangle {0, ^TPO, 2};", "'TOP'"),
    ("set A = bell {0, 1, 2}; set ^A = bell {0, 1, 2};", "already defined"),
    ("set NEAR = bell {0, 1, 2}; rules { if (x is ^near) y is 1; }", "'NEAR'"),
    ("set NEAR = bell {0, 1, 2}; y = ^NEAR + 1;", "is a set"),
    ("v = 1; rules { if (1) y is ^v; }", "Write ="),
    ("const K = 1; ^K = 2;", "is a constant"),
    ("const ^K;", "needs a value"),
    ("universe y = {1, ^1};", "more than 1"),
    ("tnorm ^prodcut;", "'product'"),
    ("tnorm min; ^tnorm product;", "once"),
    ("float f(a) { return ^f(a); }", "recursion, but here is some: f -> f"),
    ("float f() { return g(); } float g() { return ^f(); } y = f();", "f -> g -> f"),
    ("y = ^sqr(2);", "'sqrt'"),
    ("y = ^atan2(2);", "takes 2 arguments, not 1"),
    ("float f(a) { return a; } y = ^f();", "takes 1 argument, not 0"),
    ("void f() { } y = ^f();", "no value"),
    ("void f() { ^return 1; }", "no value"),
    ("void f() { } void ^f() { }", "already defined"),
    ("^return;", "inside a function"),
    ("float a; y = ^a;", "Nothing writes 'a'"),
    ("{ float a; y = ^a; }", "Nothing writes 'a'"),
    ("float unused() { float a; return ^a; }", "Nothing writes 'a'"),
    ("fsm start ^HOEM { state HOME: { } }", "'HOME'"),
    ("fsm start A { state A: { shift ^B; } }", "No state"),
    ("fsm start A { state A: { } state ^A: { } }", "already a state"),
    ("^halt;", "inside a state"),
    ("agent a { } agent ^a { }", "already an agent"),
    ("agent a { blender { } ^blender { } }", "one blender"),
    ("agent a { behaviour b { } behaviour ^b { } }", "already defined"),
    ("agent a { behaviour b priority ^-1 { } }", "negative"),
    ("agent a { behaviour turn { ^turn = 1; } }", "only its blender"),
    ("agent a { behaviour avoid { } blender { rules { if (1) ^avod is 1; } } }", "'avoid'"),
    ("^goalpos(1, 2);", "inside a grid"),
    (GRID + " { update(0, 0, ^10, 1); }", "sonar's number"),
    (GRID + " { ^locaton(0, 0); }", "'location'"),
    (GRID + " ^sied 1 { }", "'side'"),
    (GRID + " side ^0 { }", "side must be"),
    (GRID + " { } ^" + GRID + " { }", "one grid"),
    ("grid updates h ^cells 1e5 by 1e5 { }", "400,000"),
]


@pytest.mark.parametrize(("marked", "cause"), MISTAKES)
def test_an_error_gives_file_line_column_and_cause(marked, cause):
    before = ("// A comment.\n" + marked).partition("^")[0].split("\n")
    with pytest.raises(bg.BGError) as caught:
        bg.parse("// A comment.\r\n" + marked.replace("^", ""), file="my.bg")
    assert str(caught.value).startswith(f"my.bg:{len(before)}:{len(before[-1]) + 1}: ")
    assert cause in caught.value.cause


def test_an_error_quotes_its_line_and_crosses_processes():
    with pytest.raises(bg.BGError) as caught:
        bg.parse("a = 1;\n\tb = sqr(a);")
    assert str(pickle.loads(pickle.dumps(caught.value))).splitlines()[1:] == [
        "     b = sqr(a);",
        "         ^",
    ]


def test_a_variable_that_is_neither_written_nor_given_is_an_error():
    program = bg.parse("speed = 1;\ny = right + sped;")
    with pytest.raises(bg.BGError, match=r"2:13: Nothing writes 'sped'.*'speed'"):
        program.step(right=1)


def test_a_grid_needs_a_size_when_no_task_gives_one():
    with pytest.raises(bg.BGError, match="cells 100 by 100"):
        bg.parse("grid updates h { }").step()


def test_parse_and_load_say_what_they_take(tmp_path):
    with pytest.raises(InputError, match="call load"):
        bg.parse(tmp_path)
    with pytest.raises(InputError, match="Cannot read"):
        bg.load(tmp_path / "missing.bg")


DOUBLING = "".join(f"void f{i + 1}() {{ f{i}(); f{i}(); }}" for i in range(20))
CHAIN = "".join(f"float f{i + 1}() {{ return f{i}(); }}" for i in range(300))
TOO_MUCH = {
    "length": ("a = 1;" * 60_000, "longer than 300,000"),
    "brackets": ("a = " + "(" * 100_000, "nested"),
    "blocks": ("{" * 101 + "}" * 101, "nested"),
    "signs": ("a = " + "-" * 3000 + "b;", "nested"),
    "constant": ("const A = " + "-" * 3000 + "1;", "nested"),
    "branches": ("if (a) " * 3000 + ";", "nested"),
    "condition": ("rules { if (" + "not " * 3000 + "a) b = 1; }", "nested"),
    "calls": ("float f0() { return 1; }" + CHAIN + "a = f300();", "nested"),
    "expansion": ("void f0() { }" + DOUBLING + "f20();", "more than 100,000"),
    "rules": ("rules {" + "if (a) b = 1;" * 1001 + "}", "at most 1,000"),
}


@pytest.mark.parametrize("name", TOO_MUCH)
def test_limits(name):
    text, cause = TOO_MUCH[name]
    with pytest.raises(bg.BGError, match=cause):
        bg.parse(text)


def test_a_long_sum_is_not_deep():
    assert bg.parse("y = " + " + ".join(["x"] * 2000) + ";").step(x=1)["y"] == 2000


TOKEN = re.compile(r"[\w.]+|[<>=!+]=|&&|\S")
EXTRA = """tnorm product; const K = 2; static float n = 0; universe y = {-1, 1};
    float f(float a) { if (a > K) return a / n; else n += 1; return random(0, a) ? -a : a % 2; }
    rules { if (x is bell {0, 1, 2} or not x) y is sigmoid {0, 3}, z = f(x); }
    grid updates h, d cells 9 by 9 every 1
    { location(x, y, z); beam(x, y, z, n); obstacle(z, 0); }"""
SAMPLES = [
    TOKEN.findall(re.sub(r"//.*|/\*.*\*/", "", text))
    for text in [EXTRA, *map(Path.read_text, sorted(Path(__file__).parent.glob("listings/*.bg")))]
]
WORDS = sorted({"1e30", "0", "void", *(token for sample in SAMPLES for token in sample)})


@st.composite
def mutants(draw):
    tokens = list(draw(st.sampled_from(SAMPLES)))
    for _ in range(draw(st.integers(1, 3))):
        place = draw(st.integers(0, len(tokens)))
        tokens[place : place + draw(st.integers(0, 2))] = draw(
            st.lists(st.sampled_from(WORDS), max_size=2)
        )
    return " ".join(tokens)


@settings(max_examples=400)
@given(mutants() | st.text(max_size=30), st.floats(allow_nan=False, allow_infinity=False))
def test_any_text_gives_a_bg_error_or_a_program_with_finite_results(text, value):
    with contextlib.suppress(bg.BGError):
        program = bg.parse(text)
        inputs = dict.fromkeys(program.compiled.blackboard, value)
        assert all(map(math.isfinite, program.step(**inputs).values()))
