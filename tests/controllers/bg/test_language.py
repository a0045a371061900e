"""What each construct of BG does."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ethogym.controllers import bg
from ethogym.utils.errors import InputError


def history(text, name, cycles):
    program = bg.parse(text)
    return [program.step()[name] for _ in range(cycles)]


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("1 + two * 3 - 4 / two", 5),
        ("10 - two - 3", 5),
        ("-two * -(1 + two)", 6),
        ("-7 % two", -1),
        ("1.5e1 + .5 + two", 17.5),
        ("(two < 3) + (two <= 2) + (two > 2) + (two >= 3) + (two == 2) + (two != 2)", 3),
        ("two && 5", 1),
        ("two and 0", 0),
        ("0 || two", 1),
        ("!two or 0", 0),
        ("not two > 3", 1),
        ("two > 1 ? 7 : 8", 7),
        ("two > 3 ? 7 : two > 2 ? 8 : 9", 9),
        ("min(5, two, 3) + max(two, 4)", 6),
        ("clamp(two, 3, 4) + clamp(two, 0, 1)", 4),
        ("abs(-two) + sign(-two) + floor(two / 3) + ceil(two / 3)", 2),
        ("sqrt(two) * pow(two, 0.5) + log(exp(two))", 4),
        ("sin(PI / two) + cos(two * PI) + tan(PI / two / 2)", 3),
        ("degrees(atan2(two, -two)) + hypot(3, 2 * two)", 140),
        ("wrap(radians(135 * two))", -math.pi / 2),
        ("two is triangle {0, 4, 8}", 0.5),
        ("two is not trapezoid {2, 2, 3, 3}", 0),
        ("two is bell {1, 1, 3}", 0.5),
        ("two is sigmoid {1, log(3)}", 0.75),
        ("1 / (two - 2)", 0),
        ("1 % (two - 2)", 0),
        ("sqrt(-two) + log(-two) + log(two - 2) + pow(-two, 0.5) + pow(0, -two)", 0),
        ("exp(1000 * two)", 1e30),
        ("-1e30 * 1e30 * two", -1e30),
    ],
)
def test_an_expression_has_the_same_value_folded_or_run(expression, expected):
    assert bg.parse(f"y = {expression};").step(two=2)["y"] == pytest.approx(expected)
    assert bg.parse(f"const two = 2; y = {expression};").step()["y"] == pytest.approx(expected)


ARITHMETIC = st.recursive(
    st.sampled_from(["a", "b", "3", "0.5"]),
    lambda inner: st.one_of(
        st.builds("{} {} {}".format, inner, st.sampled_from("+-*"), inner),
        st.builds("({} {} {})".format, inner, st.sampled_from(["<", ">=", "+"]), inner),
        st.builds("max({}, -{})".format, inner, inner),
    ),
    max_leaves=10,
)


@given(ARITHMETIC, st.floats(-9, 9), st.floats(-9, 9))
def test_arithmetic_agrees_with_python(expression, a, b):
    expected = eval(expression, {"a": a, "b": b})
    assert bg.parse(f"y = {expression}; z = a + b;").step(a=a, b=b)["y"] == expected


def test_else_belongs_to_the_nearest_if():
    program = bg.parse("y = 0; if (a) if (b) y = 1; else y = 2;")
    assert [program.step(a=a, b=b)["y"] for a, b in [(1, 1), (1, 0), (0, 0)]] == [1, 2, 0]


def test_globals_and_statics_last_and_locals_do_not():
    text = "float g = 10; { static float s = 5; float l; l += 1; s += 1; g *= 2; y = g + s + l; }"
    assert history(text, "y", 2) == [27, 48]
    assert set(bg.parse(text).step()) == {"g", "y"}


def test_an_inner_name_hides_an_outer_one():
    board = bg.parse("float a = 1; { float a = a + 1; y = a; } z = a;").step()
    assert (board["y"], board["z"]) == (2, 1)


def test_functions_take_copies_and_may_be_defined_after_their_use():
    text = """float a = 3;
        y = twice(twice(a)) + size(-4) + size(0); note();
        float twice(float a) { a *= 2; return a; }
        float size(v) { if (v < 0) return -v; if (v > 0) return v; }
        void note(void) { z = a; return; z = 99; }"""
    assert bg.parse(text).step() == {"a": 3, "y": 16, "z": 3}


def test_calls_share_a_functions_statics_and_run_from_left_to_right():
    text = "float next() { static float n = 0; n += 1; last = n; return n; }"
    assert history(text + "y = last + 10 * next() + 100 * next();", "y", 2) == [210, 432]


def test_and_and_or_stop_early_outside_rules():
    text = "float n = 0; float count() { n += 1; return 1; } a = 0 && count(); b = 1 || count();"
    assert history(text + "c = 1 && count();", "n", 1) == [1]


def test_a_machine_runs_one_state_a_cycle_and_may_publish_it():
    text = """fsm mode start B { state A: { y = 1; halt; y = 9; }
        state B: { y = 2; shift A; y = 9; } } y += 10;"""
    assert history(text, "y", 3) == [12, 11, 21]
    assert history(text, "mode", 3) == [0, -1, -1]


def test_shift_belongs_to_the_innermost_machine():
    text = """fsm start A { state A: {
        fsm start A { state A: { y = 1; shift B; } state B: { y = 2; } }
        if (y == 2) shift B; } state B: { y = 3; } }"""
    assert history(text, "y", 4) == [1, 2, 3, 3]


BLENDED = """float out = 5;
    agent pilot {
        common { base = 1; }
        behaviour up priority 2 { out = base + 9; out += 10; seen_by_up = out; }
        behavior down priority 0.5 { seen_by_down = out; if (wants) out = -4; }
        blender { up = a; rules { if (b > 0) down = b; } }
    }"""


@pytest.mark.parametrize(
    ("a", "b", "wants", "out"),
    [
        (0.25, 0.5, 1, (0.5 * 20 - 0.25 * 4) / 0.75),
        (7, 1, 1, (2 * 20 - 0.5 * 4) / 2.5),
        (0.25, 0.5, 0, 20),
        (0, 0.5, 0, 5),
        (0, 0, 1, 5),
    ],
)
def test_behaviours_are_fused_by_equation_1(a, b, wants, out):
    assert bg.parse(BLENDED).step(a=a, b=b, wants=wants)["out"] == pytest.approx(out)


def test_a_behaviour_sees_its_own_writes_only_and_activations_do_not_linger():
    program = bg.parse(BLENDED)
    board = program.step(a=1, b=1, wants=1)
    assert (board["seen_by_up"], board["seen_by_down"], board["down"]) == (20, 5, 1)
    assert program.step(b=0)["down"] == 0


def test_without_a_blender_priorities_decide_and_functions_write_the_copy():
    text = """void go(to) { y = to; }
        agent a { behaviour p priority 3 { go(4); } behaviour q { rules { if (1) y is 8; } }
                  behaviour r { rules { if (0) y is 100; } } }"""
    assert history(text, "y", 1) == [5]


def test_agents_run_in_order_and_keep_their_own_variables():
    text = """agent a { float n = 1; behaviour main { n += 1; y = n; } }
        agent b { float n = 100; behaviour main { z = y + n; } }"""
    assert bg.parse(text).step() == {"a.main": 1, "b.main": 1, "y": 2, "z": 102}


def test_random_follows_the_seed():
    program = bg.parse("y = random(2, 3);")
    first = [program.step()["y"] for _ in range(200)]
    assert 2 <= min(first) < 2.05 < 2.95 < max(first) < 3
    program.reset()
    assert program.step()["y"] == first[0]
    program.reset(seed=1)
    assert program.step()["y"] != first[0]


def test_an_input_holds_and_a_written_variable_is_set_once():
    program = bg.parse("total += self;")
    assert [program.step(self=np.float32(2), total=10)["total"], program.step()["total"]] == [
        12,
        14,
    ]


@pytest.mark.parametrize(
    ("inputs", "message"),
    [({"rigth": 1}, "'right'"), ({"right": math.nan}, "finite"), ({"right": "1"}, "finite")],
)
def test_a_bad_input_changes_nothing(inputs, message):
    program = bg.parse("total += right;")
    with pytest.raises(InputError, match=message):
        program.step(**inputs)
    assert program.step(right=1)["total"] == 1


def test_words_of_the_grid_and_of_machines_are_free_as_names():
    assert bg.parse("side = start + state + cells;").step(start=1, state=2, cells=3)["side"] == 6


def test_a_pickled_program_carries_on():
    program = bg.parse("n += 1;")
    program.step()
    assert pickle.loads(pickle.dumps(program)).step()["n"] == 2


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, encoding):
    path = tmp_path / "robot.bg"
    path.write_bytes("// Martínez\r\nversion 1;\r\ny\u00a0= 2;\r\n".encode(encoding))
    assert bg.load(path).step() == {"y": 2}
