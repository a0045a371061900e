import csv
import json
from html.parser import HTMLParser

import numpy as np
import pytest
from scipy import stats

from ethogym import InputError
from ethogym.benchmarks.report import leaderboard, write_report
from ethogym.benchmarks.report.leaderboard import chance_of_beating, lead
from ethogym.benchmarks.report.report import Report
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
    settings = {"suite": "s-v1", "first_seed": 0, "episodes": count, "matches": matches}
    folder.save_record(settings, folder.claim(settings))
    folder.rewrite(episodes)
    return folder


def test_the_score_is_the_mean_and_comparisons_are_paired(tmp_path):
    steady, wild = [0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9], [0, 0, 0.4, 0.4, 0.4, 0.6, 1, 1]
    report = Report(folder_of(tmp_path, {"wild": [wild], "steady": [steady]}, "AB").path)
    first, second = report.cases["A"]
    assert (first.agent, first.score.value) == ("steady", pytest.approx(0.55))
    assert second.score.value == pytest.approx(0.475)
    assert second.score.low < 0.475 < second.score.high
    assert (second.success.value, second.mean_return.value) == (3 / 8, pytest.approx(4.75))
    # Five wins and a tie.
    assert chance_of_beating(first, second).value == 5.5 / 8
    assert chance_of_beating(second, first).value == 2.5 / 8
    assert lead(first, second).value == pytest.approx(0.075)
    assert report.overall["steady"].value == pytest.approx(0.55)
    assert any("over episodes only" in line for line in report.method)


def rows_of_csv(report, path):
    write_report(report, path)
    return list(csv.DictReader((path / "report.csv").read_text().splitlines()))


def test_failed_episodes_count_and_the_trimmed_figure_is_kept_beside(tmp_path):
    scores = {"flaky": [[0] * 24 + [0.6] * 76], "sure": [[0.59] * 100]}
    sure, flaky = rows_of_csv(Report(folder_of(tmp_path, scores).path), tmp_path)
    assert (sure["agent"], float(sure["lead"])) == ("sure", pytest.approx(0.134))
    assert [float(flaky[key]) for key in ("score", "score_iqm")] == pytest.approx([0.456, 0.6])


def test_an_agent_that_raised_goes_last(tmp_path):
    folder = folder_of(tmp_path, {"crashes": [[1]], "plods": [[0.2, 0.2]]})
    folder.set_failures([{"case": "Case", "agent": "crashes", "error": "KeyError"}])
    assert [row.agent for row in Report(folder.path).cases["Case"]] == ["plods", "crashes"]


def test_a_metric_cannot_take_the_place_of_a_figure(tmp_path):
    folder = folder_of(tmp_path, {"a": [[1, 1]]})
    folder.rewrite([episode | {"success": 7} for episode in folder.episodes()])
    (row,) = rows_of_csv(Report(folder.path), tmp_path)
    assert (row["success"], row["metric_success"]) == ("1.0", "7.0")


def test_training_seeds_give_students_interval(tmp_path):
    report = Report(folder_of(tmp_path, {"ppo": [[0.45] * 8, [0.5] * 8, [0.55] * 8]}).path)
    (row,) = report.cases["Case"]
    margin = 4.303 * 0.05 / 3**0.5
    assert row.score == pytest.approx((0.5, 0.5 - margin, 0.5 + margin), abs=1e-4)
    assert row.mean_return.high == pytest.approx(5 + 10 * margin, abs=1e-3)
    assert "0.45, 0.50, 0.55" in report.case_table("Case").rows[0]
    assert not any("over episodes only" in line for line in report.method)


def standing(scores):
    names = [(run, seed) for run in range(len(scores)) for seed in range(scores.shape[1])]
    runs = [{} for _ in scores]
    for (run, seed), score in zip(names, scores.ravel().tolist(), strict=True):
        runs[run][seed] = {"score": score, "is_success": score > 0.5, "return": score}
    return leaderboard._row("a", 0, list(runs[0]), runs)


@pytest.mark.parametrize(("of_seeds", "of_episodes"), [(0.1, 0.005), (0.1, 0.1), (0.01, 0.1)])
def test_with_three_seeds_intervals_cover_and_equal_methods_are_seldom_told_apart(
    of_seeds, of_episodes, monkeypatch
):
    monkeypatch.setattr("ethogym.benchmarks.statistics.RESAMPLES", 200)
    rng, held = np.random.default_rng(0), []
    for _ in range(200):
        difficulty = rng.normal(0, of_episodes, 30)
        one, other, third = (
            0.5 + rng.normal(0, of_seeds, (3, 1)) + difficulty + rng.normal(0, of_episodes, (3, 30))
            for _ in range(3)
        )
        first, second = standing(one), standing(other)
        truths = [(first.score, 0.5), (first.mean_return, 0.5), (lead(first, second), 0)]
        truths += [(chance_of_beating(first, second), 0.5)]
        truths += [(leaderboard.aggregate([one - 0.1, other + 0.1, third, one]), 0.5)]
        held.append([estimate.low <= truth <= estimate.high for estimate, truth in truths])
    assert np.mean(held, axis=0).min() >= 0.9


def test_methods_that_differ_are_told_apart_as_by_welchs_test():
    one, other = (np.repeat(runs, 4).reshape(3, 4) for runs in ([0.7, 0.8, 0.75], [0.3, 0.5, 0.45]))
    welch = stats.ttest_ind(one[:, 0], other[:, 0], equal_var=False).confidence_interval()
    assert lead(standing(one), standing(other))[1:] == pytest.approx(tuple(welch))
    assert chance_of_beating(standing(one), standing(other)).low > 0.5


def test_all_cases_together_trims_runs_and_cases_and_weighs_each_case_alike():
    cases = list(np.random.default_rng(0).random((5, 3, 10)) ** 3)
    expected = stats.trim_mean(np.mean(cases, axis=2).ravel(), 0.25)
    assert leaderboard.aggregate(cases).value == pytest.approx(expected)
    assert leaderboard.aggregate([np.ones((9, 4)), np.zeros((1, 4))]).value == pytest.approx(0.5)


def test_intervals_cover_the_truth_about_95_times_in_100(tmp_path):
    rng = np.random.default_rng(0)
    scores = {f"a{i}": [rng.random(60).tolist()] for i in range(100)}
    rows = Report(folder_of(tmp_path, scores).path).cases["Case"]
    assert 88 <= sum(row.score.low <= 0.5 <= row.score.high for row in rows) <= 99


def test_an_unfinished_run_says_so_and_pairs_what_it_has(tmp_path):
    report = Report(folder_of(tmp_path, {"a": [[1, 0, 0, 0]], "b": [[0.9]], "c": [[]]}).path)
    assert report.warnings == [
        "7 episodes are missing. The same benchmark, with `--out` naming this folder, adds them."
    ]
    assert chance_of_beating(*report.cases["Case"]).value == 0
    assert report.case_table("Case").header[2] == "Episodes"


def test_names_stay_text_in_every_format(tmp_path, capsys):
    names = ['<script>alert("x")</script>', "=1+1", "[bold]a|b_c_"]
    report = Report(folder_of(tmp_path, {name: [[0.5]] for name in names}, ["<img src=x>"]).path)
    report.folder.save_picture(0, b"png")
    report.print()
    write_report(report, tmp_path)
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
        Report(tmp_path)
    folder = folder_of(tmp_path, {"a": [[0.1, 0.9]]})
    file, record = tmp_path / "episodes.jsonl", folder.record()
    file.write_text(file.read_text().replace("0.1", '"low"'))
    with pytest.raises(InputError, match="line 1: this is not an episode"):
        Report(folder.path)
    for change, message in (({"version": 2}, "Upgrade"), ({"settings": {}}, "damaged")):
        (tmp_path / "run.json").write_text(json.dumps(record | change))
        with pytest.raises(InputError, match=message):
            Report(folder.path)


@pytest.mark.parametrize(
    ("task", "metric", "real", "placeholder", "expected"),
    [
        ("ethogym/LidarNavigation-v0", "shortest_path", {}, {"shortest_path": 0}, "0.5"),
        ("ethogym/DoorPassing-v0", "first_pass_time", {}, {"first_pass_time": 100}, "0.5"),
        ("ethogym/DoorArbitration-v0", "first_pass_time", {}, {"first_pass_time": 100}, "0.5"),
        (
            "ethogym/SwarmMapping-v0",
            "map_precision",
            {"map_recall": 0},
            {"map_precision": 1},
            "0.5",
        ),
        ("mine/Task-v0", "shortest_path", {}, {"shortest_path": 0}, "0.25"),
    ],
)
def test_a_placeholder_is_not_averaged(tmp_path, task, metric, real, placeholder, expected):
    folder = folder_of(tmp_path, {"half": [[1, 0]], "never": [[0, 0]]})
    folder.rewrite(
        [
            episode | {"task": task, metric: 0.5} | real | ({} if episode["score"] else placeholder)
            for episode in folder.episodes()
        ]
    )
    half, never = rows_of_csv(Report(folder.path), tmp_path)
    assert (half[metric], never[metric]) == (expected, "" if expected == "0.5" else "0.0")
    assert "nan" not in (tmp_path / "report.md").read_text()


def test_runs_that_played_alike_are_pointed_out(tmp_path):
    scores = {"twins": [[0.1, 0.2], [0.3, 0.2], [0.1, 0.2]], "apart": [[0.1, 0.2], [0.2, 0.1]]}
    (warning,) = Report(folder_of(tmp_path, scores).path).warnings
    assert "twins gave identical episodes" in warning
