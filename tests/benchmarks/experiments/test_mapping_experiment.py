import numpy as np
from PIL import Image

from ethogym.benchmarks.experiments import mapping
from ethogym.controllers.core.rollout import Rollout
from ethogym.controllers.registry import build_agent
from ethogym.envs.core.batch import Batch


def test_the_experiment_reports_the_episodes_of_its_seeds(tmp_path, monkeypatch, first_seed):
    monkeypatch.setattr(mapping, "EVOLUTION_SEEDS", [0])
    monkeypatch.setattr(mapping, "ROOMS", ("training", "A"))
    settings = mapping.ExperimentSettings(episodes=2, generations=2, population=4, workers=1)
    mapping.run(settings, tmp_path)
    batch, seeds = Batch("SwarmMapping", 2), first_seed + np.arange(2)
    results = Rollout(batch, build_agent("braitenberg", batch.agent_spec), seeds).finish()
    row = f"| braitenberg | {results['coverage'].mean():.3f} ("
    assert row in (tmp_path / "results.md").read_text()
    for name in ("fitness.png", "paths.png", "maps.png", "coverage.png", "maps/A.pgm"):
        with Image.open(tmp_path / name) as picture:
            assert np.asarray(picture.convert("L")).std() > 10
