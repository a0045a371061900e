"""Tuning the clustering agents, and the defaults that came from it."""

import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ethogym
from ethogym.cli import main
from ethogym.controllers.core.rollout import Rollout
from ethogym.controllers.core.saved import read_agent, write_agent
from ethogym.controllers.evolution.arguments import ArgumentScore, Range
from ethogym.controllers.immune.tuned import TUNED
from ethogym.controllers.immune.tuning import AGENTS, RANGES, puck_fitness
from ethogym.controllers.registry import build_agent
from ethogym.envs.core.batch import Batch

PAGE = Path(__file__).parents[3] / "docs" / "immune-agents.md"
# Apart from the seeds of training, validation and published figures.
SEEDS = 950_000_000 + np.arange(24)
TINY = "--population 4 --episodes 2 --validation-episodes 2 --steps 300 --workers 1"


def play(agent, seeds=SEEDS[:2], task="PuckClustering", steps=600, **arguments):
    batch = Batch(task, len(seeds), max_episode_steps=steps)
    return Rollout(batch, build_agent(agent, batch.agent_spec, **arguments), seeds).finish()


def hand_set(agent):
    return {name: span.start for name, span in RANGES[agent].items()}


def first_genome(agent):
    return np.array([span.first_gene for span in RANGES[agent].values()])


def train(agent, folder, flags=""):
    command = f"train PuckClustering --agent {agent} {TINY} {flags}"
    with pytest.raises(SystemExit) as stopped:
        main([*command.split(), "--out", str(folder)])
    return stopped.value.code


def test_genes_span_a_range_evenly_or_by_ratios():
    assert [Range(1, 0, 90).value(gene) for gene in (0, 1 / 7, 1)] == [0, 12.9, 90]
    assert [Range(1, 5, 500, True).value(gene) for gene in (0, 0.5, 1)] == [5, 50, 500]


@pytest.mark.parametrize("agent", RANGES)
@given(st.lists(st.floats(0, 1), min_size=6, max_size=6))
def test_every_genome_is_an_agent_and_the_first_is_the_hand_set_one(agent, genes):
    arguments = AGENTS[agent].arguments_of(genes[: len(RANGES[agent])])
    build_agent(agent, Batch("PuckClustering", 1).agent_spec, **arguments)
    assert AGENTS[agent].arguments_of(first_genome(agent)) == hand_set(agent)


def test_fitness_is_the_score_and_an_unfinished_episode_earns_nothing_for_time():
    results = play("rules", SEEDS[:8], steps=3800, **hand_set("rules"))
    assert 0 < results["is_success"].sum() < 8
    scores = [
        1 - steps / 36_000 if clusters == 1 else (49 - clusters) / 96
        for steps, clusters in results[["steps", "clusters"]]
    ]
    genomes = np.array([np.full(5, 0.9), first_genome("rules")])
    score = ArgumentScore(
        "PuckClustering", {"max_episode_steps": 3800}, AGENTS["rules"], puck_fitness
    )
    other, first = score(genomes, SEEDS[:8])
    assert first == pytest.approx(np.mean(scores))
    assert other != first


@pytest.mark.parametrize("agent", RANGES)
def test_a_resumed_run_prints_and_saves_the_unbroken_runs_agent(agent, tmp_path, capsys):
    assert train(agent, tmp_path / "parts", "--generations 1") == 0
    assert train(agent, tmp_path / "parts", "--generations 3") == 0
    capsys.readouterr()
    assert train(agent, tmp_path / "whole", "--generations 3") == 0
    printed = dict(re.findall(r"(\w+)=([\d.]+)", capsys.readouterr().err))
    assert printed.keys() == RANGES[agent].keys()
    resumed, unbroken = (tmp_path / name / "agent.npz" for name in ("parts", "whole"))
    assert read_agent(resumed).header == read_agent(unbroken).header
    assert play(resumed).tolist() == play(agent, **printed).tolist()


@pytest.mark.parametrize(
    ("agent", "flags"), [("immune", ""), ("rules", "--set n_robots=1"), ("rules", "--seed 1")]
)
def test_another_runs_folder_is_refused_and_kept(agent, flags, tmp_path):
    assert train("rules", tmp_path, "--generations 1") == 0
    before = (tmp_path / "agent.npz").read_bytes()
    assert train(agent, tmp_path, f"--generations 2 {flags}") == 2
    assert (tmp_path / "agent.npz").read_bytes() == before


@pytest.mark.parametrize(
    ("header", "task", "message"),
    [
        ({"agent": "rules", "arguments": {}}, "DoorPassing", "is for ethogym/PuckClustering-v0"),
        ({"agent": "rules"}, "PuckClustering", "lacks"),
        ({"agent": "other.npz", "arguments": {}}, "PuckClustering", "lacks"),
        ({"agent": "rules", "arguments": {"seed": 1}}, "PuckClustering", "not rules's"),
        ({"agent": "rules", "arguments": {"lead": -1}}, "PuckClustering", "lead must be"),
    ],
)
def test_a_file_that_does_not_fit_is_refused(header, task, message, tmp_path):
    write_agent(tmp_path / "agent.npz", "puck-arguments", header, {})
    with pytest.raises(ethogym.InputError, match=message):
        play(tmp_path / "agent.npz", task=task)


@pytest.mark.parametrize("agent", RANGES)
def test_each_id_has_the_defaults_that_the_page_gives(agent):
    rows = re.findall(r"^\| `(\w+)` \| [^|]+ \| ([\d.]+) \|(.*)\|$", PAGE.read_text("utf-8"), re.M)
    column = list(RANGES).index(agent)
    table = {name: (start, cells.split("|")) for name, start, cells in rows if "|" in cells}
    tuned = {name: float(table[name][1][column]) for name in RANGES[agent]}
    starts = {name: float(table[name][0]) for name in RANGES[agent]}
    # A tuned default outside the search would feed one search's result into the next.
    assert tuned == TUNED["ethogym/PuckClustering-v0"][agent]
    assert play(agent).tolist() == play(agent, **tuned).tolist() != play(agent, **starts).tolist()
    pushing = {"task": "PuckPushing", "steps": 300}
    assert play(agent, **pushing).tolist() == play(agent, **pushing, **starts).tolist()


@pytest.mark.parametrize(("bound", "other"), [({"min_turn": 150}, 180), ({"max_turn": 50}, 45)])
def test_one_bound_of_the_turns_may_lie_beyond_the_others_tuned_value(bound, other):
    both = {"min_turn": other, "max_turn": other} | bound
    assert play("rules", **bound).tolist() == play("rules", **both).tolist()


@pytest.mark.parametrize("agent", ["immune", "rules"])
def test_the_tuned_defaults_finish_sooner_than_the_hand_set_ones(agent):
    tuned, start = (play(agent, SEEDS, steps=9000, **given) for given in ({}, hand_set(agent)))
    assert tuned["steps"].mean() < start["steps"].mean()
