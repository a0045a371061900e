import re
from dataclasses import dataclass

import pytest

from ethogym import InputError
from ethogym.cli.options import parse_flags
from ethogym.utils.settings import Settings, setting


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


def test_a_flag_takes_several_values_and_an_optional_truth_is_a_switch():
    @dataclass(frozen=True)
    class Mine(Settings):
        from_: tuple[str, ...] = setting((), "")
        bold: bool | None = setting(None, "")

    words = ["--from", "a", "b", "--no-bold", "--from=c=d", "e"]
    assert parse_flags(words, Mine, "x") == Mine(("a", "b", "c=d", "e"), False)
    with pytest.raises(InputError, match="one value or more"):
        parse_flags(["--from", "--bold"], Mine, "x")


WATCH = "watch DoorPassing --agent random --no-window"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--steps 9 --steps=3", "--steps is given more than once, and only 3"),
        ("--set max_episode_steps=9 --steps 3", "max_episode_steps is given more .* only 3"),
        ("--set max_episode_steps=3 --set noise=0 --set noise=2", "noise is given more .* only 2"),
        ("--steps 3 --layout room --set layout=decoys", "layout is given more .* only decoys"),
        ("--steps 3 --speed 2", "--speed has no effect"),
    ],
)
def test_a_flag_that_is_dropped_draws_a_warning(ethogym, flags, message):
    assert "steps 3," in ethogym(f"{WATCH} {flags}")
    assert re.search(f"Warning: {message}", ethogym.captured.err)


def test_a_trainers_flag_that_is_dropped_draws_a_warning(capsys):
    @dataclass(frozen=True)
    class Mine(Settings):
        optimiser: str = setting("ga", "")
        spread: float = setting(1.0, "")

    assert parse_flags(["--optimiser", "ga", "--optimiser=cma"], Mine, "x") == Mine("cma")
    assert "--optimiser is given more than once, and only cma" in capsys.readouterr().err
    parse_flags(["--spread", "2"], Mine, "x")
    assert "--spread has no effect with --optimiser ga" in capsys.readouterr().err
    assert parse_flags(["--spread", "2", "--optimiser", "cma"], Mine, "x") == Mine("cma", 2)
    assert not capsys.readouterr().err
