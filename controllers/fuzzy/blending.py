"""FuzzyBlending-v0: a BG program, run up to its blender and then on from the learner's action."""

from pathlib import Path

import numpy as np

from ...envs.core.agent_spec import AgentSpec, unit_box
from ...envs.core.behaviour_layer import BehaviourLayer
from ...envs.robots.channels import Channel, Channels
from ...envs.robots.robot import QUAKY
from ..bg.compiler import compile_source
from ..bg.machine import Machine, Wire, sensor_wire, sensor_wires, wiring
from ..bg.robot_parameters import RobotParameters
from ..bg.syntax import Source

PROGRAM = Path(__file__).with_name("FuzzyBlending-v0.bg")
SCALE_MODEL = PROGRAM.with_name("scale-model.bg")


class Blending(BehaviourLayer):
    """Make FuzzyNavigation's delivery by choosing how strongly each of five behaviours acts.

    The robot already has a fuzzy controller: a map, an A* planner and five behaviours that
    propose a speed and a turn. Your policy takes the place of its *blender*, the part that
    weighs those behaviours. The arguments, rewards, metrics and endings are those of
    `FuzzyNavigation-v0`.

    ## Action

    Five numbers in [-1, 1], one activation for each behaviour. At 0 and below a behaviour is
    off, and at 1 it is fully on. With all of them off the robot stops.

    | Index | Behaviour | What it does |
    |---|---|---|
    | 0 | `avoid` | Slows down and steers away from near obstacles |
    | 1 | `escape` | Backs away and turns after a bump, when too close, or when stuck |
    | 2 | `to_goal` | Follows the planned path |
    | 3 | `align_left` | Follows a wall on the left |
    | 4 | `align_right` | Follows a wall on the right |

    ## Observation

    That of `FuzzyNavigation-v0`, followed by the channel `blending`, which holds the blender's
    four inputs. Like every channel, it is scaled from these ranges to [-1, 1].

    | Input | Range | Meaning |
    |---|---|---|
    | `left`, `right`, `front` | 0 to 2 m | The nearest sonar reading on that side, filtered |
    | `off_course` | -180° to 180° | The angle to the planned path, positive if it goes left |

    With another `robot`, the behaviours scale to its size, axle and limits. The three distances
    are then multiplied by 0.25 m over its radius, so they mean the same on every robot.

    ## Comparing scores

    A policy here gets the map, the planner and the behaviours for free, so its score is not
    comparable with a policy's on `FuzzyNavigation-v0`. The planner does so much that even
    `random` usually delivers, slowly. Compare policies by return, score or `paper_fitness`,
    which all count time.

    The behaviours are this id's own frozen copy of those of the agent `fuzzy`. Changing
    `fuzzy.bg` does not change this task.

    ## Example

    ```python
    import gymnasium as gym

    import ethogym

    env = gym.make("ethogym/FuzzyBlending-v0", layout="wall")
    env.reset(seed=0)
    ended = False
    while not ended:
        observation, reward, terminated, truncated, info = env.step([0, 0, 1, 0, 0])  # to_goal
        ended = terminated or truncated
    assert info["is_success"]
    ```
    """

    def __init__(self, inner: AgentSpec, n_rows: int) -> None:
        behaviours, scaling = (path.read_text("utf-8") for path in (PROGRAM, SCALE_MODEL))
        source = Source(f"to_model(); {behaviours} from_model(); {scaling}", str(PROGRAM))
        compiled = compile_source(source, RobotParameters.of(inner.robot))
        (blend,) = compiled.blends
        low, high = zip(*(it.universe or (0, 1) for it in blend.inputs.values()), strict=True)
        parts = tuple(f"blending_{name}" for name in blend.inputs)
        self.channels = (Channel("blending", len(parts), low, high, parts),)
        self.action_space = unit_box(len(blend.activations))

        sensors = Channels([*inner.sensors.channels, *self.channels])
        shown = [
            sensor_wire(sensors, column, variable.slot)
            for column, variable in enumerate(blend.inputs.values(), inner.sensors.size)
        ]
        self._before = wiring(0, blend.start, sensor_wires(compiled, inner.sensors), shown)
        activations, wheels = (
            [Wire(column, it.slot) for column, it in enumerate(variables)]
            for variables in (
                blend.activations.values(),
                map(compiled.blackboard.__getitem__, inner.action_names),
            )
        )
        self._after = wiring(blend.end, len(compiled.code.instructions), activations, wheels)
        self._machine = Machine(compiled, inner.sensors, inner.robot.radius / QUAKY.radius)
        self._state = self._machine.initial_state(np.zeros(n_rows))

    def begin(self, rows: np.ndarray, seeds: np.ndarray) -> None:
        for array, fresh in zip(self._state, self._machine.initial_state(seeds), strict=True):
            array[rows] = fresh

    def perceive(self, observations: np.ndarray, rows: np.ndarray) -> None:
        self._machine.run(self._before, self._state, observations, observations, rows)

    def act(
        self, observations: np.ndarray, actions: np.ndarray, wheels: np.ndarray, rows: np.ndarray
    ) -> None:
        self._machine.run(self._after, self._state, actions, wheels, rows)
