import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ethogym import InputError, custom
from ethogym.cli import main
from ethogym.deploy.fitting.fit import Fit
from ethogym.deploy.fitting.trial import Trial
from ethogym.deploy.logs.log import Log
from ethogym.envs.robots.presets import find_robot

NOMINAL = "# Mine\nradius: 0.2\naxle: 0.25\nmax_speed: 0.5\nmass: 3\nlidar: {error: 0.03}\n"


def log_of(commands, poses, counts_wheels=True, noise=0.002):
    jitter = np.random.default_rng(1).normal(0, [0, noise, noise, 3 * noise], poses.shape)
    return Log(Path("log"), commands, poses + jitter, counts_wheels)


def fitted(log, **keys):
    return Fit(custom.Robot(**{"radius": 0.2, "axle": 0.25, "max_speed": 0.5} | keys), [log])


def changes(fit):
    return {name: it.value for name, it in fit.findings.items() if it.value != it.nominal}


def test_known_parameters_are_recovered_despite_noise_glitches_and_a_stall(drive):
    truth = {"delay": 0.23, "lag": 0.15, "speed_gain": 0.9, "turn_gain": 1.2}
    truth |= {"max_wheel_speed": 0.4, "max_reverse_speed": 0.2}
    commands, poses = drive(**truth)
    poses[[100, 333, 700], 1:] += [[3, 0, 0], [0, 0, 2], [-1, 1, -1]]
    poses[900:, 1:3] -= poses[900, 1:3] + 4
    poses[460:, 1:3] -= poses[460, 1:3] - poses[420, 1:3]
    poses[420:460, 1:3] = poses[420, 1:3]
    fit = fitted(log_of(commands, poses))
    assert changes(fit) == pytest.approx(truth, rel=0.04, abs=0.025)
    assert fit.trials[0].jumps == 7
    assert "Wheel odometry cannot show slip" in fit.findings["friction"].remark
    before, after = (fit.error(values, fit.trials) for values in (fit.before, fit.after))
    assert after.metres < 0.01 < 0.05 < before.metres
    assert after.radians < 0.02 < 0.2 < before.radians
    assert not fit.doubts


@pytest.mark.parametrize(("true", "nominal"), [(0.5, 2.0), (1.0, 0.3)])
def test_an_acceleration_limit_is_told_from_a_lag(true, nominal, drive):
    log = log_of(*drive(40, delay=0.1, max_acceleration=true))
    found = changes(fitted(log, max_acceleration=nominal))
    assert found == pytest.approx({"delay": 0.1, "max_acceleration": true}, rel=0.1, abs=0.03)


def test_a_true_pose_shows_a_slow_skid_steered_robot_on_a_slippery_floor(drive):
    truth = {"delay": 0.15, "friction": 0.06, "wheelbase": 0.22}
    found = changes(fitted(log_of(*drive(turn=1.5, **truth), counts_wheels=False)))
    assert found == pytest.approx(truth, rel=0.15)


def test_what_the_log_does_not_show_stays_nominal(drive):
    log = log_of(*drive(30, speeds=(0, 0.2), turn=0, speed_gain=0.8, delay=0.1), False, 0.001)
    fit = fitted(log, turn_gain=1.3, max_wheel_speed=0.45, friction=0.6)
    assert changes(fit) == pytest.approx({"speed_gain": 0.8, "delay": 0.1}, abs=0.02)
    assert fit.findings["turn_gain"].remark.endswith("not show it: turn on the spot, slowly")
    assert fit.findings["max_reverse_speed"].remark.endswith("reverse at full speed")
    for name in ("max_wheel_speed", "friction"):
        assert "does not show" in fit.findings[name].remark


def test_wheels_that_are_always_at_their_limit_are_not_taken_for_a_low_gain(drive):
    truth = {"max_wheel_speed": 0.2, "delay": 0.2}
    log = log_of(*drive(30, speeds=(0.5, 0.6), max_acceleration=50, **truth))
    fit = fitted(log, max_speed=0.3, max_acceleration=50)
    assert changes(fit) == pytest.approx(truth, rel=0.15)


@pytest.mark.parametrize(("timeout", "note"), [(math.inf, "holds"), (0.5, "no command for 0.5 s")])
def test_a_base_may_hold_a_command_or_time_out(timeout, note, drive):
    log = log_of(*drive(40, repeat=False, timeout=timeout, delay=0.1, max_acceleration=50))
    fit = fitted(log, max_acceleration=50)
    assert changes(fit) == pytest.approx({"delay": 0.1}, abs=0.03)
    assert note in fit.notes[0]


def test_held_out_seconds_have_no_say(short_drive):
    trial = Trial(log := log_of(*short_drive))
    first, last = trial.windows[:, trial.is_held_out].T.ravel()[[0, -1]]
    fit = fitted(log)
    log.poses[first + 1 : last, 1:] += 0.03
    spoilt = fitted(log)
    assert changes(spoilt) == pytest.approx(changes(fit), abs=0.002)
    starts, ends = trial.windows[:, trial.is_fitted]
    assert ((ends <= first) | (starts >= last)).all()
    assert spoilt.error(fit.after, spoilt.trials) > fit.error(fit.after, fit.trials)


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.integers(5, 290), st.floats(0.5, 100), st.floats(-3, 3))
def test_a_reset_anywhere_leaves_the_motion_as_it_was(short_drive, row, shift, turn):
    commands, poses = short_drive
    moved = poses.copy()
    places = (poses[row:, 1:3] - poses[row, 1:3]) @ [1, 1j] * np.exp(1j * turn) + shift
    moved[row:, 1:3] = np.column_stack([places.real, places.imag]) + poses[row, 1:3]
    moved[row:, 3] += turn
    clean, reset = (Trial(log_of(commands, each, noise=0)) for each in (poses, moved))
    np.testing.assert_allclose(reset.motion, clean.motion, atol=0.03)


def test_a_log_that_the_model_cannot_follow_is_doubted(short_drive):
    commands, poses = short_drive
    assert "of the motion itself" in " ".join(fitted(log_of(commands * [1, -1, -1], poses)).doubts)


def test_too_little_motion_is_refused(short_drive):
    commands, poses = short_drive
    with pytest.raises(InputError, match="no motion"):
        fitted(log_of(commands, poses * [1, 0, 0, 0]))
    with pytest.raises(InputError, match="s of driving to fit"):
        fitted(log_of(commands, poses[:120]))
    with pytest.raises(InputError, match="two or more in each"):
        fitted(log_of(commands, poses[::40]))


def run(line):
    with pytest.raises(SystemExit) as ending:
        main(line.split())
    return ending.value.code


def test_the_command_writes_a_robot_from_two_logs(recorder, short_drive, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("nominal.yaml").write_text(NOMINAL)
    commands, poses = short_drive
    bag = (
        recorder("mcap").commands(commands).poses(poses).tf("base_link", "a", (-0.1, 0, 0), math.pi)
    )
    bag.tf("base_link", "b", (0.1, 0, 0), upside_down=True).scans("/scan_b", "b", -1, 1, 11, 20)
    bag.scans("/scan", "a", -math.pi, math.pi, 361).write(Path("bag"))
    rows = np.column_stack([poses[:, 0], commands[np.arange(300) // 2, 1:], poses[:, 1:]])
    header = "time,speed_command,turn_rate_command,x,y,heading"
    np.savetxt("log.csv", rows, delimiter=",", header=header, comments="")
    assert run("fit bag log.csv --robot nominal.yaml --wheel-odometry") == 0
    robot = find_robot("fitted.yaml").description()
    rear, front = robot.pop("lidar")
    assert robot == pytest.approx(
        {"radius": 0.2, "axle": 0.25, "max_speed": 0.5, "max_acceleration": 2, "mass": 3}
        | {"delay": 0.2},
        abs=0.025,  # half a step of the physics
    )
    assert [rear[key] for key in ("beams", "yaw", "rate", "error")] == [360, 3.1416, 5, 0.03]
    assert front["upside_down"]
    assert Path("fitted.png").read_bytes().startswith(b"\x89PNG")

    assert run("fit bag --robot nominal.yaml") == 0
    Path("photo.png").touch()
    for flags in ("nominal.yaml --out ./nominal.yaml", "epuck --out nominal.yaml", "fitted.yaml"):
        assert run(f"fit bag --robot {flags}") == 2
    assert run("fit bag --robot epuck --out photo.yaml") == 2
    assert Path("nominal.yaml").read_text() == NOMINAL
