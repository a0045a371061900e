import csv
import json
from html.parser import HTMLParser

import numpy as np
import pytest

from ethogym import InputError
from ethogym.benchmarks.report.report import Report
from ethogym.benchmarks.report.standings import chance_of_beating
from ethogym.benchmarks.suite.folder import Folder


def folder_of(path, scores, cases=("Case",)):
    """Write results by hand. `scores` has, for each agent, a list for each training seed."""
    matches = [
        {"case": case, "task": "t", "agent": agent, "run": run}
        for case in cases
        for agent, runs in scores.items()
        for run in range(len(runs))
    ]
    episodes = [
        match
        | {"seed": seed, "steps": 1, "return": 10 * score, "is_success": score > 0.5}
        | {"collisions": 0, "score": score}
        for match in matches
        for seed, score in enumerate(scores[match["agent"]][match["run"]])
    ]
    count = max(len(run) for runs in scores.values() for run in runs)
    folder = Folder(path)
    folder.claim({"suite": "s-v1", "first_seed": 0, "episodes": count, "matches": matches})
    folder.rewrite(episodes)
    return folder


def test_the_score_is_the_mean_of_the_middle_half_and_wins_are_paired(tmp_path):
    steady, wild = [0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9], [0, 0, 0.4, 0.4, 0.4, 0.6, 1, 1]
    report = Report.of(folder_of(tmp_path, {"wild": [wild], "steady": [steady]}, "AB"))
    first, second = report.cases["A"]
    assert (first.agent, first.score.value) == ("steady", pytest.approx(0.55))
    assert second.score.value == pytest.approx(0.45)
    assert second.score.low < 0.45 < second.score.high
    assert (second.success.value, second.mean_return.value) == (3 / 8, pytest.approx(4.75))
    # Five wins and a tie.
    assert chance_of_beating(first, second).value == 5.5 / 8
    assert chance_of_beating(second, first).value == 2.5 / 8
    assert report.overall["steady"].value == pytest.approx(0.55)


def test_training_seeds_are_kept_apart_from_episodes(tmp_path):
    report = Report.of(folder_of(tmp_path, {"ppo": [[0.2] * 8, [0.5] * 8, [0.8] * 8]}))
    (row,) = report.cases["Case"]
    assert row.run_scores == pytest.approx([0.2, 0.5, 0.8])
    assert row.score == pytest.approx((0.5, 0.5, 0.5))
    assert "0.20, 0.50, 0.80" in report.case_table("Case").rows[0]


def test_intervals_cover_the_truth_about_95_times_in_100(tmp_path):
    rng = np.random.default_rng(0)
    scores = {f"a{i}": [rng.random(60).tolist()] for i in range(100)}
    rows = Report.of(folder_of(tmp_path, scores)).cases["Case"]
    assert 88 <= sum(row.score.low <= 0.5 <= row.score.high for row in rows) <= 99


def test_an_unfinished_run_says_so_and_pairs_what_it_has(tmp_path):
    report = Report.of(folder_of(tmp_path, {"a": [[1, 0, 0, 0]], "b": [[0.9]], "c": [[]]}))
    assert report.warnings == [
        "7 episodes are missing. The same benchmark, with `--out` naming this folder, adds them."
    ]
    assert chance_of_beating(*report.cases["Case"]).value == 0
    assert report.case_table("Case").header[2] == "Episodes"


def test_names_stay_text_in_every_format(tmp_path, capsys):
    names = ['<script>alert("x")</script>', "=1+1", "[bold]a|b_c_"]
    report = Report.of(folder_of(tmp_path, {name: [[0.5]] for name in names}, ["<img src=x>"]))
    report.folder.save_picture(0, b"png")
    report.print()
    report.write(tmp_path)
    assert all(name in capsys.readouterr().out for name in names[2:])

    class Page(HTMLParser):
        def __init__(self):
            super().__init__()
            self.tags, self.text = [], []

        def handle_starttag(self, tag, attributes):
            self.tags.append((tag, dict(attributes)))

        def handle_data(self, data):
            self.text.append(data)

    page = Page()
    page.feed((tmp_path / "report.html").read_text())
    assert set(names) <= set(page.text)
    assert not {"script", "link"} & {tag for tag, _ in page.tags}
    assert [found["src"][:5] for _, found in page.tags if "src" in found] == ["data:"]
    with (tmp_path / "report.csv").open() as file:
        assert [row["agent"] for row in csv.DictReader(file)] == [names[0], "'=1+1", names[2]]
    assert r"| \[bold\]a\|b_c\_ |" in (tmp_path / "report.md").read_text()


def test_results_saved_again_by_an_editor_read_the_same(tmp_path):
    folder = folder_of(tmp_path, {"Gómez": [[0.1, 0.9]]})
    expected = folder.episodes(), folder.record()
    for name in ("run.json", "episodes.jsonl"):
        text = (tmp_path / name).read_text().strip().replace("\n", "\r\n")
        (tmp_path / name).write_bytes(text.encode("utf-16"))
    assert (folder.episodes(), folder.record()) == expected


def test_damaged_or_newer_results_are_named(tmp_path):
    with pytest.raises(InputError, match=r"has no run\.json"):
        Report.of(Folder(tmp_path))
    folder = folder_of(tmp_path, {"a": [[0.1, 0.9]]})
    file, record = tmp_path / "episodes.jsonl", folder.record()
    file.write_text(file.read_text().replace("0.1", '"low"'))
    with pytest.raises(InputError, match="line 1: this is not an episode"):
        Report.of(folder)
    for change, message in (({"version": 2}, "Upgrade"), ({"settings": {}}, "damaged")):
        (tmp_path / "run.json").write_text(json.dumps(record | change))
        with pytest.raises(InputError, match=message):
            Report.of(folder)
