"""From observations to a network's frames: the same in training, in a saved agent and in ONNX."""

from typing import NamedTuple

import numpy as np

from ...envs.core.agent_spec import AgentSpec
from ...utils.jit import kernel, record_type
from ..core.states import Ranges, State
from .features.base import GraphStep
from .graph import Memory, Tensor
from .policy import PolicyConfig

_CLOCK = record_type(noise="u8", steps="i8")


class PolicyState(NamedTuple):
    """The parts of a policy's state. Each array has a row for every robot."""

    clocks: np.ndarray  # the generator of its noise, and the steps of the episode so far
    frames: np.ndarray  # (robots, frames, frame size), oldest first
    held: np.ndarray  # the action of the last decision
    features: State

    @classmethod
    def of(cls, state: State) -> "PolicyState":
        """Name the arrays of a state, without copying them."""
        clocks, frames, held, *features = state
        return cls(clocks, frames, held, tuple(features))

    @property
    def inputs(self) -> np.ndarray:
        """Each robot's frames as one row."""
        return self.frames.reshape(len(self.frames), -1)


class Pipeline:
    """A policy's features, action repeat and frame stack, on one task."""

    def __init__(self, config: PolicyConfig, spec: AgentSpec) -> None:
        self.config, self.features = config, config.feature_set(spec)
        self._action_size = spec.action_size
        self.frame_size = config.frame_size(spec)

    def initial_state(self, seeds: np.ndarray) -> State:
        """Return the arrays of a `PolicyState`, for robots that begin an episode."""
        clocks = np.zeros(len(seeds), _CLOCK)
        clocks["noise"] = seeds
        frames = np.zeros((len(seeds), self.config.frames, self.frame_size), np.float32)
        held = np.zeros((len(seeds), self._action_size), np.float32)
        return clocks, frames, held, *self.features.initial_state(seeds)

    def state_ranges(self) -> Ranges:
        """Return the limits of that state."""
        return self.features.state_ranges(first=PolicyState._fields.index("features"))

    def deciding(self, state: PolicyState, rows: np.ndarray, steps_ago: int = 0) -> np.ndarray:
        """Return those of `rows` that decide at this step. The others hold their action."""
        return rows[
            state.clocks["steps"][rows] % self.config.repeat == steps_ago % self.config.repeat
        ]

    def observe(self, observations: np.ndarray, state: PolicyState, rows: np.ndarray) -> None:
        """Add a frame to the stack of each of `rows`, which are about to decide."""
        newest = self.features.read(observations, state.held, state.features, rows)
        _push_frames(newest, state.held, state.clocks, state.frames, rows)

    def graph(self, observed: Tensor, memory: Memory) -> Tensor:
        """Return the frames in a graph. From here on, only a decision writes to `memory`."""
        graph, config, size = observed.graph, self.config, self.config.frames * self.frame_size
        # It counts from 1 to `repeat`, so that 0 can mean the first step, and it never overflows.
        clock, held = memory.read("clock", 1), memory.read("action", self._action_size)
        is_first, decides = clock < 0.5, (clock * (config.repeat - clock)) < 0.5
        memory.write("clock", decides.where(1.0, clock + 1))
        memory.when, step = decides, GraphStep(observed, held, is_first, memory)
        parts = [it for part in self.features.parts for it in part.graph(step)]
        inputs = graph.join(parts + [held] * config.sees_actions).rounded()
        if config.frames > 1:
            older = memory.read("frames", size)[range(self.frame_size, size)]
            stack = is_first.where(
                graph.join([inputs] * config.frames), graph.join([older, inputs])
            )
            inputs = memory.write("frames", stack)
        return inputs


@kernel
def _push_frames(
    newest: np.ndarray, held: np.ndarray, clocks: np.ndarray, frames: np.ndarray, rows: np.ndarray
) -> None:
    for row in rows:
        push_frame(newest[row], held[row], clocks[row].steps == 0, frames[row])


@kernel
def push_frame(
    observation: np.ndarray, action: np.ndarray, is_first: bool, frames: np.ndarray
) -> None:
    """Drop the oldest frame and add the newest. An episode's first frame fills them all.

    A frame that is longer than the observation ends with the action.
    """
    count, size = frames.shape
    for age in range(count):
        if is_first or age == count - 1:
            for k in range(len(observation)):
                frames[age, k] = observation[k]
            for k in range(len(observation), size):
                frames[age, k] = action[k - len(observation)]
        else:
            for k in range(size):
                frames[age, k] = frames[age + 1, k]
