"""Inference against plain numerical integration, and against values worked by hand."""

import itertools

import numpy as np
import pytest

from ethogym.controllers import bg

TNORMS = {
    "min": np.minimum,
    "product": np.multiply,
    "lukasiewicz": lambda a, b: np.maximum(a + b - 1, 0),
}
TCONORMS = {
    "max": np.maximum,
    "probabilistic": lambda a, b: a + b - a * b,
    "lukasiewicz": lambda a, b: np.minimum(a + b, 1),
}
# Corners are hundredths, so vertical sides fall between these samples.
SAMPLES = (np.arange(60_000) + 0.5) / 2000 - 15


def random_set(rng, shapes):
    """Return a set as BG text and as a function."""
    shape = rng.choice(shapes)
    if shape == "bell":
        numbers = a, b, c = rng.uniform([-10, 0.2, 0.5], [10, 6, 8]).round(2)
        function = lambda x: 1 / (1 + np.abs((x - a) / b) ** (2 * c))  # noqa: E731
    elif shape == "sigmoid":
        numbers = a, b = rng.uniform([-10, 0.2], [10, 20]).round(2) * [1, rng.choice([-1, 1])]
        function = lambda x: 1 / (1 + np.exp(-b * (x - a)))  # noqa: E731
    else:
        gaps = rng.uniform(0.1, 7, 3) * [rng.random() > 0.2, 1, rng.random() > 0.2]
        corners = (rng.uniform(-16, 5) + np.cumsum([0, *gaps])).round(2)
        numbers = corners[[0, 2, 3]] if shape == "triangle" else corners
        heights = [0, 1, 0] if shape == "triangle" else [0, 1, 1, 0]
        function = lambda x: np.interp(x, numbers, heights, left=0, right=0)  # noqa: E731
    return f"{shape} {{{', '.join(map(str, numbers))}}}", function


def largest_error(rng, tnorm, tconorm, shapes):
    """Compare one random rule base at one point. Return NaN if no rule fires there."""
    both, either = TNORMS[tnorm], TCONORMS[tconorm]
    inputs = dict(zip("ab", rng.uniform(-5, 5, 2), strict=True))
    consequents = [random_set(rng, shapes) for _ in range(5)]
    text = f"tnorm {tnorm}; tconorm {tconorm}; universe u, v = {{-15, 15}};"
    text += "".join(f"set S{i} = {written};" for i, (written, _) in enumerate(consequents))
    text += "c = a + b; rules {"
    aggregated = {"u": np.zeros_like(SAMPLES), "v": np.zeros_like(SAMPLES)}
    for _ in range(rng.integers(1, 9)):
        (first, of_a), (second, of_b) = random_set(rng, shapes), random_set(rng, shapes)
        a, b, fixed = of_a(inputs["a"]), of_b(inputs["b"]), round(rng.random(), 3)
        condition, strength = [
            (f"if (a is {first} and b is {second})", both(a, b)),
            (f"if (a is {first} || b is {second})", either(a, b)),
            (f"if (not a is {first} && b is not {second})", both(1 - a, 1 - b)),
            (f"background ({fixed})", fixed),
        ][rng.integers(4)]
        chosen = rng.integers(5, size=2)
        text += f"{condition} u is S{chosen[0]}, v is S{chosen[1]};"
        for name, index in zip("uv", chosen, strict=True):
            aggregated[name] = either(
                aggregated[name], both(strength, consequents[index][1](SAMPLES))
            )
    board = bg.parse(text + "}").step(**inputs)
    if min(degrees.max() for degrees in aggregated.values()) < 1e-9:
        return np.nan
    return max(abs(board[name] - SAMPLES @ y / y.sum()) for name, y in aggregated.items())


@pytest.mark.parametrize("curved", [False, True])
@pytest.mark.parametrize(("tnorm", "tconorm"), list(itertools.product(TNORMS, TCONORMS)))
def test_random_rule_bases_agree_with_numerical_integration(tnorm, tconorm, curved):
    rng = np.random.default_rng(list(f"{tnorm}{tconorm}{curved}".encode()))
    shapes = ["triangle", "trapezoid", *(["bell", "sigmoid"] if curved else [])]
    errors = np.array([largest_error(rng, tnorm, tconorm, shapes) for _ in range(12)])
    assert np.isfinite(errors).sum() >= 6
    assert np.nanmax(errors) < 0.001


def test_crisp_and_tsk_consequents_are_averaged_by_strength():
    text = """set LOW = triangle {0, 0, 4}; set HIGH = triangle {0, 4, 4};
        rules { if (x is LOW) y is 10; if (x is HIGH) y = 2 * x + 1; }"""
    assert bg.parse(text).step(x=1)["y"] == pytest.approx(0.75 * 10 + 0.25 * 3)


def test_a_fuzzy_result_joins_crisp_ones_with_its_strongest_rules_strength():
    text = """set A = triangle {0, 1, 2};
        rules { background (0.5) y is A; background (0.2) y is A; background (0.25) y is 4; }"""
    assert bg.parse(text).step()["y"] == pytest.approx((0.5 * 1 + 0.25 * 4) / 0.75)


def test_all_consequents_are_read_before_any_output_is_written():
    board = bg.parse("float a = 1, b = 2; rules { background (1) a = b, b = a; }").step()
    assert (board["a"], board["b"]) == (2, 1)


def test_an_output_keeps_its_value_when_no_rule_fires():
    program = bg.parse("rules { if (x is triangle {0, 1, 2}) y is triangle {4, 5, 6}; }")
    assert [program.step(x=x)["y"] for x in (9, 1, 9)] == pytest.approx([0, 5, 5])


@pytest.mark.parametrize("consequent", ["triangle {3, 3, 3}", "triangle {20, 21, 22}"])
def test_a_set_with_no_area_in_the_universe_gives_nothing(consequent):
    text = f"universe y = {{0, 10}}; y = 7; rules {{ background (1) y is {consequent}; }}"
    assert bg.parse(text).step()["y"] == 7


def test_a_curved_set_has_a_universe_of_its_own():
    assert bg.parse("rules { if (1) y is bell {3, 1, 2}; }").step()["y"] == pytest.approx(3)
    x = np.linspace(-4, 4, 100_001)
    expected = np.average(x, weights=1 / (1 + np.exp(-2 * x)))
    found = bg.parse("rules { if (1) y is sigmoid {0, 2}; }").step()["y"]
    assert found == pytest.approx(expected, abs=1e-3)


def test_a_strength_is_limited_to_between_0_and_1():
    text = "rules { if (a) y = 0; if (1) y = 1; }"
    assert [bg.parse(text).step(a=a)["y"] for a in (-3, 0.25, 8)] == [1, 0.8, 0.5]
