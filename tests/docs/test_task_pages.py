import ast
import dataclasses
import re

import pytest

from ethogym.envs.core.batch import Batch
from ethogym.envs.core.registry import TASKS, load

IDS = [id for id, entry in TASKS.items() if not entry.is_users]
# It has a section on the page of its next version.
IDS.remove("ethogym/LidarNavigation-v0")
# Those that are not one pair of numbers.
LIDAR_RANGES = {
    "goal_distance": ("0 to 40 radii (12.4 m), clipped", pytest.approx(12.4, abs=0.05)),
    "velocity": ("±2 m/s, ±4 rad/s", (2, 4)),
}


def page_of(id, manual):
    (page,) = (p for p in manual.values() if p.text.startswith(f"# {id.split('/')[1]}\n"))
    return page


@pytest.fixture(params=[id for id in IDS if TASKS[id].layer is None])
def batch(request):
    return Batch(request.param, 1)


@pytest.fixture
def task_page(batch, manual):
    """PuckPushing's page leaves the tables to PuckClustering's."""
    page = page_of(batch.entry.id, manual)
    is_pushing = batch.entry.name == "PuckPushing"
    return page_of("ethogym/PuckClustering-v0", manual) if is_pushing else page


@pytest.mark.parametrize("id", IDS)
def test_each_id_has_a_page_made_from_its_class(id, manual):
    assert page_of(id, manual).classes[:1] == [load(TASKS[id].layer or TASKS[id].task)]


def names(rows, column):
    return [row[column].strip("`") for row in rows]


def test_the_observation(batch, task_page):
    rows, sensors = task_page.rows("Index"), batch.agent_spec.sensors
    assert names(rows, "Name") == list(sensors.slices)
    for row, channel, at in zip(rows, sensors.channels, sensors.slices.values(), strict=True):
        assert row["Index"] == (f"{at.start}-{at.stop - 1}" if channel.size > 1 else f"{at.start}")
        if row["Range"] == "±500 m, ±π":
            assert channel.high == pytest.approx((500, 500, 3.14159))
        elif channel.name in LIDAR_RANGES:
            assert (row["Range"], channel.high) == LIDAR_RANGES[channel.name]
        elif "bounds" not in row["Range"]:
            numbers = [float(number) for number in re.findall(r"\d+(?:\.\d+)?", row["Range"])]
            low = -numbers[0] if row["Range"].startswith("±") else numbers[0]
            assert (low, numbers[-1]) == (channel.low, channel.high), channel.name


def test_rewards_metrics_speed_and_time_limit(batch, task_page):
    assert names(task_page.rows("Term"), "Term") == list(batch.task.rewards)
    assert names(task_page.rows("Metric in `info`"), "Metric in `info`") == list(batch.task.metrics)
    text = " ".join(task_page.text.split())
    assert f"({batch.max_steps:,} steps)" in text
    limit = (
        "the robot's limit" if "Lidar" in batch.entry.id else f"{batch.task.robot.max_speed} m/s"
    )
    assert f"as a share of {limit}" in text


def test_arguments_and_their_defaults(batch, task_page, manual):
    shared = manual["docs/interfaces.md"].rows("Argument", "Default")
    documented = {}
    for row in (*shared, *task_page.rows("Name", "Default")):
        keys, defaults = (cell.replace("`", "").split(", ") for cell in list(row.values())[:2])
        if defaults != ["The task's"]:
            documented |= dict(zip(keys, map(ast.literal_eval, defaults), strict=True))
    assert documented == dataclasses.asdict(batch.settings)


def test_the_citation_names_this_version(manual):
    root = manual["README.md"].path.parent
    texts = [(root / name).read_text(encoding="utf-8") for name in ("setup.cfg", "CITATION.cff")]
    released, cited = (re.search(r"^version ?[:=] (.*)", text, re.MULTILINE)[1] for text in texts)
    assert released == cited
