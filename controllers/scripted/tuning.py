"""Tuning the numbers of one script."""

import dataclasses
import functools

from ...envs.core.agent_spec import AgentSpec
from ...utils.errors import InputError
from ...utils.settings import setting
from ..core.agent import Agent
from ..evolution.arguments import Range, Tunable, Tuner, TunerSettings
from .agent import Script, Scripted, ScriptSettings, scripts_for
from .catalog import SCRIPT_FAMILY
from .tuned import BEST

_START = ScriptSettings()
_RANGES = {
    "speed": Range(0.9, 0.2, 1),
    "turn": Range(_START.turn, -0.4, 0.4),
    "seconds": Range(_START.seconds, 0.1, 10, True),
    "distance": Range(_START.distance, 0.1, 6, True),
    "sight": Range(_START.sight, 2, 40, True),
    "width": Range(_START.width, 0.9, 2.2),
    "gain": Range(_START.gain, 0.1, 8, True),
    "daring": Range(_START.daring, 0.1, 8, True),
    "caution": Range(_START.caution, 0, 3),
}
_USED = {
    "shuttle": ("speed", "turn", "seconds"),
    "bounce": ("speed", "turn", "seconds", "distance", "width", "gain", "caution"),
    "wall": ("speed", "distance", "width", "gain", "daring"),
    "corridor": ("speed", "distance", "sight", "width", "gain", "daring", "caution"),
}


@dataclasses.dataclass(frozen=True)
class TuningSettings(TunerSettings):
    """The flags of `ethogym train TASK --agent scripted`."""

    script: Script | None = setting(None, "The script to tune, if not the id's best.")
    generations: int = setting(12, "Generations in all. Raise it to extend a run.", 1, 1e6)
    population: int = setting(10, "Genomes in a generation.", 4, 10_000)
    episodes: int = setting(16, "Episodes that each genome of a generation meets.", 1, 10_000)
    validate_every: int = setting(6, "Generations between validations.", 1)
    spread: float = setting(0.2, "CMA-ES's initial step size. Genes run from 0 to 1.", 1e-6, 1)

    def agent_name(self, spec: AgentSpec) -> str:
        task, names = spec.task_id, [agent.name for agent in _tunables(spec)]
        if (script := self.script or BEST[task]["script"]) not in names:
            choices = ", ".join(names) or "none"
            raise InputError(f"The scripts of {task} that have numbers to tune are: {choices}.")
        return script


def _constant(spec: AgentSpec, seed: int | None, **weights: float) -> Agent:
    return Scripted(spec, seed, script="constant", weights=",".join(map(str, weights.values())))


def tunable(script: str, spec: AgentSpec) -> Tunable | None:
    """Return a script as something to tune, or None if it has no numbers."""
    if script == "constant":
        middle = Range(sum(spec.action_bounds) / 2, *spec.action_bounds)
        return Tunable(script, _constant, {f"weight{k}": middle for k in range(spec.action_size)})
    ranges = {name: _RANGES[name] for name in _USED.get(script, ())}
    return Tunable(script, functools.partial(Scripted, script=script), ranges) if ranges else None


def _tunables(spec: AgentSpec) -> list[Tunable]:
    return [agent for script in scripts_for(spec) if (agent := tunable(script, spec))]


TUNER = Tuner(SCRIPT_FAMILY, BEST, _tunables)
