from dataclasses import dataclass

import imageio_ffmpeg
import pygame
import pytest
from PIL import Image

from ethogym import InputError
from ethogym.benchmarks import viewer
from ethogym.benchmarks.cli import main
from ethogym.benchmarks.cli.options import parse_flags
from ethogym.envs.registry import TASKS
from ethogym.envs.settings import Settings, setting


@pytest.fixture
def ethogym(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(command, status=0):
        with pytest.raises(SystemExit) as ending:
            main(command.split())
        captured = capsys.readouterr()
        assert ending.value.code == status, captured.err
        return captured.err if status else captured.out

    return run


def test_list_shows_every_id_and_a_tasks_arguments(ethogym):
    listing = ethogym("list")
    assert all(task in listing for task in TASKS)
    assert "door_x" in ethogym("list DOORPASSING-v0")


def test_speed_prints_rates(ethogym, monkeypatch):
    monkeypatch.setattr("ethogym.benchmarks.speed.BATCH_SIZES", (4,))
    assert "4 worlds" in ethogym("speed --task DoorPassing --seconds 0.01")


def test_watch_saves_each_kind_of_file(ethogym, tmp_path):
    for name in ("new/a.GIF", "a.mp4", "a.png"):
        assert "steps 12" in ethogym(
            f"watch DoorPassing --agent random --steps 12 --speed 4 --save {name}"
        )
    with Image.open(tmp_path / "new/a.GIF") as gif, Image.open(tmp_path / "a.png") as last:
        assert (gif.n_frames, gif.size) == (5, last.size)
    assert imageio_ffmpeg.count_frames_and_secs(tmp_path / "a.mp4")[0] == 5


def test_ctrl_c_keeps_the_frames_drawn_so_far(ethogym, tmp_path, monkeypatch):
    advance = viewer.Show.advance

    def interrupted(show, steps):
        if show.batch.results["steps"][0] == 3:
            raise KeyboardInterrupt
        return advance(show, steps)

    monkeypatch.setattr(viewer.Show, "advance", interrupted)
    ethogym("watch DoorPassing --agent random --speed 1 --save a.gif")
    with Image.open(tmp_path / "a.gif") as gif:
        assert gif.n_frames == 4


def press_at_frames(monkeypatch, keys):
    """Post key events as the frames are drawn. Return each frame's step and poses."""
    frame, seen = viewer.Show.frame, []

    def drawing(show):
        for kind, key in keys.get(len(seen), []):
            pygame.event.post(pygame.event.Event(kind, key=key))
        seen.append((show.batch.results["steps"][0], show.batch.poses()[0]))
        return frame(show)

    monkeypatch.setattr(viewer.Show, "frame", drawing)
    monkeypatch.setattr("time.sleep", lambda seconds: None)
    return seen


def test_the_window_pauses_steps_speeds_up_restarts_and_quits(ethogym, monkeypatch):
    keys = {1: "space", 3: "n", 5: "space", 6: "+", 7: "+", 9: "r", 10: "q"}
    pygame.display.init()
    events = {at: [(pygame.KEYDOWN, pygame.key.key_code(key))] for at, key in keys.items()}
    seen = press_at_frames(monkeypatch, events)
    ethogym("watch DoorPassing --agent random")
    assert [step for step, _ in seen] == [0, 1, 1, 1, 2, 2, 3, 4, 6, 8, 2]


def test_play_drives_the_chosen_robot_while_a_key_is_held(ethogym, monkeypatch):
    down = [(pygame.KEYDOWN, pygame.K_TAB), (pygame.KEYDOWN, pygame.K_LEFT)]
    seen = press_at_frames(monkeypatch, {1: down, 6: [(pygame.KEYUP, pygame.K_LEFT)]})
    assert "steps 10" in ethogym("play PuckClustering --steps 10")
    turned = (seen[-1][1] - seen[0][1])[:, 2] % 6.283185
    assert turned == pytest.approx([0, 1.8 * 0.5], abs=0.01)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("watch DoorPasing", "Did you mean 'DoorPassing'"),
        ("watch DoorPassing --agent randm", "Did you mean 'random'"),
        ("watch DoorPassing --set noise", "NAME=VALUE"),
        ("watch DoorPassing --set noise=loud", "must be a number"),
        ("watch DoorPassing --steps 1 --save a.avi", ".gif, .mp4 or .png"),
        ("reproduce nothing", "no experiment"),
        ("train DoorPassing --agent random", "no trainable agent"),
    ],
)
def test_bad_input_is_one_line(ethogym, command, message):
    assert message in ethogym(command, status=2).splitlines()[-1]


def test_settings_become_flags():
    @dataclass(frozen=True)
    class Mine(Settings):
        step_size: float = setting(1.0, "")
        fast: bool = setting(False, "")
        plot: bool = setting(True, "")

    assert parse_flags(["--fast", "--step-size", "-2", "--no-plot"], Mine, "x") == Mine(
        -2, True, False
    )
    assert parse_flags(["--step_size=3", "--plot", "off"], Mine, "x") == Mine(3, False, False)
    with pytest.raises(InputError, match="Did you mean '--step-size'"):
        parse_flags(["--stepsize", "2"], Mine, "x")
    with pytest.raises(InputError, match="needs a value"):
        parse_flags(["--step-size"], Mine, "x")
