"""DoorArbitration-v0. Its thresholds are part of that id. The door agents have their own."""

from typing import Any

import numpy as np
from gymnasium import spaces

from ...envs.core.agent_spec import AgentSpec
from ...envs.core.behaviour_layer import BehaviourLayer
from ...envs.robots.channels import Channel
from ...envs.sim.chassis import Chassis
from ...utils.jit import BoundKernel, kernel
from ..navigation.door_behaviours import BEHAVIOURS, behave
from ..navigation.door_perception import (
    ANTIGENS,
    AntigenSettings,
    PerceptionConfig,
    new_percepts,
    perceive,
    perception_config,
)

_V0_THRESHOLDS = AntigenSettings(mean_threshold=0.25, obstacle_distance=0.15, doorway_distance=0.02)


class Arbitration(BehaviourLayer):
    """Pass the door by choosing one of twelve fixed behaviours at each step.

    Your policy takes the place of the immune network of Guo, Liu and Cui, *Mobile-robot path
    planning based on artificial immune network*. That paper calls behaviours *antibodies*, and
    situations *antigens*. The arguments, rewards, metrics and endings are those of
    `DoorPassing-v0`.

    ## Action

    `Discrete(12)`: the number of a behaviour. It acts for one step, and none avoids obstacles
    by itself. The twelve are the paper's, and their speeds are ours.

    | Number | Behaviour | What it does |
    |---|---|---|
    | 0 | `reverse` | Backs at half speed |
    | 1, 2 | `spin_right_25`, `spin_left_25` | Turns on the spot, 25° in 0.25 s |
    | 3 | `forward` | Drives at full speed |
    | 4, 5 | `forward_right_25`, `forward_left_25` | Drives the fastest arc of radius 0.072 m |
    | 6 | `go_to_goal` | Steers through the door and back, or straight on if none is known |
    | 7 | `discover_goal` | Steers towards open space |
    | 8, 9 | `spin_right_45`, `spin_left_45` | Turns on the spot, 45° in 0.25 s |
    | 10, 11 | `forward_right_45`, `forward_left_45` | Drives the fastest arc of radius 0.040 m |

    ## Observation

    That of `DoorPassing-v0`, followed by the channel `antigens` in columns 75 to 83. Each is 1
    if its situation is present, and else -1.

    | Index | Antigen | Present when |
    |---|---|---|
    | 0 | `open_space` | The mean laser range is at least 0.25 m |
    | 1, 2 | `goal_known`, `goal_unknown` | The door has, or has not, been seen in the last 10 s |
    | 3-5 | `object_left`, `object_centre`, `object_right` | That 60° of the laser has a near echo |
    | 6 | `tight_space` | The mean laser range is below 0.25 m |
    | 7 | `stalled` | The bumper is pressed |
    | 8 | `blocked_behind` | One of the three rear sonars reads below 0.02 m |

    An echo is near within 0.15 m of the robot's rim. That shrinks to 0.02 m as the robot comes
    from 0.6 m to 0.2 m of a known door. These thresholds are this id's own: the arguments and
    defaults of the agent `immune` do not change them.

    ## Comparing scores

    The behaviours find the door in the laser scan, and are never told where it is. But they
    know two facts that a policy on `DoorPassing-v0` must learn from its rewards: the door is
    0.22 m wide, and a pass counts 0.12 m beyond the wall. So scores on the two ids are not
    comparable for learners. `immune` and `random-antibody` play the same episodes on both.

    ## Example

    ```python
    import gymnasium as gym

    import ethogym

    env = gym.make("ethogym/DoorArbitration-v0")
    observation, info = env.reset(seed=0)
    for _ in range(100):
        door_is_known = observation[76] > 0
        observation, reward, terminated, truncated, info = env.step(6 if door_is_known else 7)
    ```
    """

    channels = (Channel("antigens", len(ANTIGENS), parts=ANTIGENS),)

    def __init__(self, inner: AgentSpec, n_rows: int) -> None:
        self.action_space = spaces.Discrete(len(BEHAVIOURS))
        self._config = perception_config(inner, _V0_THRESHOLDS)
        self._percepts = new_percepts(self._config, n_rows)
        self._add_antigens: Any = BoundKernel(_add_antigens, self._config, self._percepts)

    def begin(self, rows: np.ndarray, seeds: np.ndarray) -> None:
        self._percepts[rows] = 0

    def perceive(self, observations: np.ndarray, rows: np.ndarray) -> None:
        self._add_antigens.run((observations, rows))

    def act(
        self, observations: np.ndarray, actions: np.ndarray, wheels: np.ndarray, rows: np.ndarray
    ) -> None:
        drive(self._config.chassis, self._percepts, actions, wheels, rows)


@kernel
def _add_antigens(
    config: PerceptionConfig, percepts: np.ndarray, batch: tuple[np.ndarray, np.ndarray]
) -> None:
    observations, rows = batch
    first = observations.shape[1] - len(ANTIGENS)
    for row in rows:
        perceive(observations[row], config, percepts[row])
        for antigen in range(len(ANTIGENS)):
            observations[row, first + antigen] = 2.0 * percepts[row].antigens[antigen] - 1.0


@kernel
def drive(
    chassis: Chassis,
    percepts: np.ndarray,
    choices: np.ndarray,
    wheels: np.ndarray,
    rows: np.ndarray,
) -> None:
    """Turn the antibody in each row's first column into wheel commands. The arrays may be one."""
    for row in rows:
        behave(int(choices[row, 0]), percepts[row], chassis, wheels[row])
