import numpy as np
from PIL import Image

from ethogym.benchmarks.experiments import door


def episodes(seconds, collisions=0, success=True):
    fields = [("first_pass_time", float), ("collisions", int), ("is_success", bool)]
    return np.array([(seconds, collisions, success)] * 20, fields)


def verdicts(immune, chance):
    claims = door.claims({door.IMMUNE: immune, door.RANDOM: chance, door.RETRAINED: immune})
    return [claim.holds for claim in claims]


def test_claims_are_judged_by_the_episodes():
    assert verdicts(episodes(6), episodes(10, 1)) == [True, True, True, True, None]
    assert verdicts(episodes(7, 1, False), episodes(10, 1)) == [False, False, None, False, None]


def test_the_time_limit_of_a_failure_is_no_time():
    immune = np.concatenate([episodes(6)[:15], episodes(1000, success=False)[:5]])
    room = {door.IMMUNE: immune, door.RANDOM: episodes(10), door.RETRAINED: immune}
    assert "0.60 (0.60 to 0.60)" in door.claims(room)[2]


def test_it_writes_tables_and_plots(tmp_path):
    door.run(door.ExperimentSettings(episodes=3, steps=300), tmp_path)
    text = (tmp_path / "results.md").read_text()
    assert "| The network passes the door | 10 runs | 100.0% (43.9% to 100.0%) | yes |" in text
    assert all(text.count(f"\n| {name} |") == 2 for name in door.AGENTS)
    for name in ("times.png", "paths.png"):
        with Image.open(tmp_path / name) as picture:
            assert np.asarray(picture.convert("L")).std() > 10
