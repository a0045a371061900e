"""A BG program as the agent of any task."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured

from ...envs.core.agent_spec import AgentSpec
from ...envs.core.drawing import Panel
from ...utils.settings import Settings, setting
from ..core.agent import Agent, State
from ..core.states import Ranges
from .assembler import Variable
from .compiler import Compiled
from .machine import Machine, Wire, sensor_wires, unpack, wiring
from .panels import panels_of
from .trace import Tracer


@dataclass(frozen=True)
class BGSettings(Settings):
    """The arguments of every BG agent."""

    trace: bool = setting(False, "Print the first robot's blackboard traffic as KQML.")


class BGAgent(Agent):
    """Runs one cycle of a program for each robot and step."""

    def __init__(self, compiled: Compiled, spec: AgentSpec, seed: int | None = None) -> None:
        super().__init__(spec, seed)
        compiled = compiled.for_robot(spec)
        inputs = sensor_wires(compiled, spec.sensors)
        actions = _action_variables(compiled, spec)
        # Half is added to a choice, so that cutting off its fraction rounds it.
        offset = -0.5 if spec.is_discrete else 0.0
        low, high = spec.action_bounds
        outputs = [Wire(k, it.slot, offset=offset, low=low, high=high) for k, it in actions.items()]
        watched = [variable.slot for variable in compiled.activations.values()]
        self._machine = Machine(compiled, spec.sensors)
        self._cycle = wiring(0, len(compiled.code.instructions), inputs, outputs, watched)
        self._tracer: Tracer | None = None

    def initial_state(self, seeds: np.ndarray) -> State:
        return self._machine.initial_state(seeds)

    def state_ranges(self) -> Ranges:
        return self._machine.state_ranges()

    def state_depends_on(self) -> tuple[np.ndarray, ...]:
        compiled = self._machine.compiled
        code = structured_to_unstructured(compiled.code.instructions)
        return code, compiled.initial_values, np.array(self._machine.grid)

    def act(
        self, observations: np.ndarray, state: State, actions: np.ndarray, rows: np.ndarray
    ) -> None:
        others = rows
        if self._tracer is not None and 0 in rows:
            self._tracer.run_cycle(state, observations, actions)
            others = rows[rows != 0]
        self._machine.run(self._cycle, state, observations, actions, others)
        if self.agent_spec.is_discrete:
            actions[rows] = np.floor(actions[rows])

    def trace(self, write: Callable[[str], None]) -> None:
        """From now on, pass the first robot's blackboard traffic to `write` as KQML messages."""
        self._tracer = Tracer(self._machine, self._cycle, write)

    def panels(self, state: State | None) -> list[Panel]:
        return super().panels(self.initial_state(np.zeros(1)) if state is None else state)

    def panels_for(self, state: State) -> list[Panel]:
        return panels_of(self._machine, unpack(state))


def checked_agent(
    compiled: Compiled, spec: AgentSpec, seed: int | None, settings: BGSettings
) -> BGAgent:
    """Return the agent of a user's program, with a warning for each likely typo."""
    agent = BGAgent(compiled, spec, seed)
    _warn_of_near_misses(compiled, spec)
    if settings.trace:
        agent.trace(print)
    return agent


def _action_variables(compiled: Compiled, spec: AgentSpec) -> dict[int, Variable]:
    """Return the variable of each column of the action that the program writes."""
    names = spec.action_names
    written = {name: it for name, it in compiled.blackboard.items() if it.written}
    found = {column: written[name] for column, name in enumerate(names) if name in written}
    if found:
        return found
    if not spec.commands_drive and not spec.is_discrete:
        for blend in compiled.blends:
            if len(blend.activations) == len(names):
                return dict(enumerate(blend.activations.values()))
    cause = f"The program never writes this task's action: {', '.join(names)}."
    for name, variable in written.items():
        for nearest in get_close_matches(name, names, n=1):
            if variable.first_write is not None:
                raise compiled.source.error(variable.first_write, f"{cause} Is this {nearest!r}?")
    raise compiled.source.error_at(0, cause)


def _warn_of_near_misses(compiled: Compiled, spec: AgentSpec) -> None:
    """Any new name makes a variable, so a misspelt one on the left of = is no error."""
    actions = spec.action_names
    read = (name for name, it in compiled.blackboard.items() if it.first_read)
    used, driven = [*spec.sensors.names, *actions, *read], _action_variables(compiled, spec)
    # While a part of the action is never written, any idle variable may be meant for it.
    missing = [name for column, name in enumerate(actions) if column not in driven]
    for name, variable in compiled.blackboard.items():
        if name not in used and variable.first_write and variable.declaration is None:
            near = get_close_matches(name, used, n=1, cutoff=0.75)
            for nearest in near or get_close_matches(name, missing, n=1, cutoff=0):
                cause = f"Nothing reads {name!r}. Did you mean {nearest!r}? If not, declare it."
                logging.getLogger("ethogym").warning(
                    compiled.source.error(variable.first_write, cause)
                )
