"""A blender survives the trip to a genome and back, and runs the same in the template."""

import dataclasses
from pathlib import Path

import numpy as np
import pytest

from ethogym.controllers import bg, fuzzy
from ethogym.controllers.fuzzy.genome import Blender
from ethogym.utils.errors import InputError

SMALL = """{operators}
set LOW = triangle {{0, 0, 0.5}}; set HIGH = trapezoid {{0.5, 0.75, 1, 1}};
universe b = {{-50, 50}};
agent pilot {{ blending a, b; behaviour go {{ }} behaviour stay {{ }}
  blender {{ {blender} }} }}
after = go;"""
RULES = """rules { background (0.25) go is LOW; if (a is LOW) stay is LOW;
    if (a is HIGH and b is triangle {-10, 0, 30}) go is HIGH, stay is triangle {0, 0.5, 1}; }"""


def small(blender=RULES, operators=""):
    return bg.parse(SMALL.format(blender=blender, operators=operators), file="small.bg")


def activations(program):
    points = np.random.default_rng(0).uniform([0, -20], [1, 40], (40, 2))
    boards = [program.step(a=a, b=b) for a, b in points]
    return np.array([(board["go"], board["stay"], board["after"]) for board in boards])


def test_written_rules_come_back_from_their_genome():
    blender = Blender(small().compiled, rules=5)
    text = blender.write(blender.encode(np.random.default_rng(0)))
    np.testing.assert_allclose(activations(bg.parse(text)), activations(small()), atol=1e-12)
    assert "background (0.25)\n" in text
    assert "if (a is trapezoid {0, 0, 0, 0.5})\n" in text


@pytest.mark.parametrize("operators", ["", "tnorm product; tconorm probabilistic;"])
@pytest.mark.parametrize("seed", range(4))
def test_a_genome_acts_the_same_installed_as_written(seed, operators):
    blender = Blender(small(operators=operators).compiled, rules=12)
    genome = blender.coding.random(np.random.default_rng(seed))
    values = blender.template.initial_values.copy()
    blender.install(genome, values[None])
    installed = bg.Program(dataclasses.replace(blender.template, initial_values=values))
    written = activations(bg.parse(blender.write(genome)))
    assert written.any()
    np.testing.assert_allclose(activations(installed), written, atol=1e-5)


def test_the_shipped_robots_sixteen_rules_fit_a_genome():
    blender = Blender(bg.load(Path(fuzzy.__file__).with_name("fuzzy.bg")).compiled, rules=20)
    control = blender.coding.parts(blender.encode(np.random.default_rng(0))).control
    assert control[:, 0].sum() == 16
    assert (control[:, 0] * control[:, 1]).sum() == 5


@pytest.mark.parametrize(
    ("blender", "cause"),
    [
        ("rules { if (a is LOW) go is LOW; } stay = 1;", "small.bg:5:.*one rules block"),
        ("rules { if (a is LOW or a is HIGH) go is LOW; }", "among a, b"),
        ("rules { if (a is LOW and a is HIGH) go is LOW; }", "different X"),
        ("rules { if (a is LOW) go is bell {0, 1, 1}; }", "among go, stay"),
        ("rules { if (a is LOW) go is 1; }", "trapezoid"),
        ("rules { if (a is LOW) go is LOW; background (b) go is LOW; }", "is a number"),
        ("rules { if (b is LOW) go is LOW; }", "universe a ="),
        ("rules {" + "if (a is LOW) go is LOW;" * 4 + "}", "has 4 rules"),
    ],
)
def test_a_blender_that_the_genome_cannot_hold_is_refused(blender, cause):
    with pytest.raises(InputError, match=cause):
        Blender(small(blender).compiled, rules=3).encode(np.random.default_rng(0))


def test_a_program_needs_a_blender_with_named_inputs():
    with pytest.raises(InputError, match="blending left, right;"):
        Blender(bg.parse("agent a { behaviour b { } blender { } }").compiled, rules=3)
