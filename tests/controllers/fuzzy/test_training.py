"""Evolving a blender."""

import numpy as np
import pytest

from ethogym.controllers import bg
from ethogym.controllers.core.rollout import Rollout
from ethogym.controllers.fuzzy.catalog import FUZZY
from ethogym.controllers.fuzzy.genome import Blender
from ethogym.controllers.fuzzy.training import FuzzySettings, PaperFitness, evolve_blender, train
from ethogym.controllers.registry import build_agent
from ethogym.utils.errors import InputError

TASK = "ethogym/FuzzyNavigation-v0"
SMALL = {"preset": "paper", "workers": 1, "steps": 60, "validation_episodes": 2}

# It stands still until evolution lets `go` outweigh `dither`.
DITHERING = """set LOW = triangle {0, 0, 0.2}; set HIGH = triangle {0.8, 1, 1};
universe target_cos = {-1, 1};
agent pilot {
    blending target_cos;
    behaviour go { left_wheel = 1 - 3 * target_sin; right_wheel = 1 + 3 * target_sin; }
    behaviour dither priority 5 { left_wheel = 0; right_wheel = 0; }
    blender { rules { background (1) go is LOW, dither is HIGH; } }
}"""


def test_the_paper_preset_is_table_1_and_a_flag_overrides_it():
    paper = FuzzySettings(preset="Paper")
    rates, sizes = (paper.crossover, paper.mutation), (paper.generations, paper.population)
    assert (*rates, *sizes, paper.episodes, paper.steps) == (0.9, 0.25, 1033, 8, 2, 500)
    assert FuzzySettings(preset="paper", population="12").population == 12


def test_a_population_in_one_batch_scores_as_its_programs_do_alone(tmp_path):
    compiled, rng, seeds = bg.load(FUZZY).compiled, np.random.default_rng(0), np.array([3, 4])
    blender = Blender(compiled, 20)
    genomes = np.array([blender.encode(rng), blender.coding.random(rng)])
    fitness = PaperFitness(TASK, {"layout": "simple", "max_episode_steps": 100}, compiled, 20)
    (tmp_path / "random.bg").write_text(blender.write(genomes[1]))
    alone = []
    for agent in ("fuzzy", tmp_path / "random.bg"):
        batch = fitness.new_batch(2)
        results = Rollout(batch, build_agent(agent, batch.agent_spec), seeds).finish()
        alone.append(results["paper_fitness"].mean())
    assert abs(alone[0] - alone[1]) > 1
    np.testing.assert_allclose(fitness(genomes, seeds), alone, rtol=1e-6)


@pytest.mark.parametrize("mode", ["tuning", "discovery"])
def test_a_users_blender_improves(tmp_path, mode):
    (tmp_path / "my.bg").write_text(DITHERING)
    settings = FuzzySettings(
        **SMALL, generations=20, rules=3, mode=mode, program=tmp_path / "my.bg"
    )
    outcome = evolve_blender({}, settings, tmp_path)
    # Standing still earns -1,100.
    assert outcome.fitness > -1000
    assert (tmp_path / "fuzzy-evolved.bg").read_text().startswith("version 1;")


def test_a_resumed_run_ends_like_an_unbroken_one_and_another_program_is_refused(tmp_path):
    train(TASK, {}, FuzzySettings(**SMALL, generations=2), tmp_path / "broken")
    resumed, unbroken = (
        evolve_blender({}, FuzzySettings(**SMALL, generations=4), tmp_path / name)
        for name in ("broken", "unbroken")
    )
    np.testing.assert_array_equal(resumed.history.fitness, unbroken.history.fitness)
    np.testing.assert_array_equal(resumed.champion, unbroken.champion)
    (tmp_path / "my.bg").write_text(FUZZY.read_text().replace("priority 0.3", "priority 0.4"))
    with pytest.raises(InputError, match="program was"):
        train(TASK, {}, FuzzySettings(**SMALL, program=tmp_path / "my.bg"), tmp_path / "broken")


def test_training_will_not_overwrite_the_program_that_it_starts_from(tmp_path):
    start = tmp_path / "fuzzy-evolved.bg"
    start.write_text(DITHERING)
    with pytest.raises(InputError, match="another folder"):
        train(TASK, {}, FuzzySettings(**SMALL, generations=1, program=start), tmp_path)
    assert start.read_text() == DITHERING
