"""Gymnasium environments and classical baselines for behaviour-based robots.

Importing this package registers its ids with Gymnasium. The names in `__all__`, and those that
the manual gives, are public. All others may change.
"""

import pkgutil
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from .controllers import registry as _agents
from .envs.core.drawing import Panel
from .utils.errors import InputError

if TYPE_CHECKING:
    from . import custom
    from .benchmarks.suite.agents import Agents
    from .benchmarks.suite.running import Results
    from .controllers.core.agent import Agent
    from .envs.adapters.gym_env import SingleEnv
    from .envs.adapters.pettingzoo_env import TeamEnv
    from .envs.adapters.sb3_vec_env import NativeVecEnv
    from .envs.adapters.vector_env import NativeVectorEnv
    from .envs.maps.layout import Layout
    from .utils.files import PathLike
else:
    # These load Numba, so they are imported on first use.
    _LAZY = {
        "custom": "custom:",
        "NativeVectorEnv": "envs.adapters.vector_env:NativeVectorEnv",
        "SingleEnv": "envs.adapters.gym_env:SingleEnv",
    }

    def __getattr__(name: str) -> Any:
        if name not in _LAZY:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return pkgutil.resolve_name(f"{__name__}.{_LAZY[name]}")


__all__ = [
    "InputError",
    "NativeVectorEnv",
    "Panel",
    "SingleEnv",
    "benchmark",
    "custom",
    "load_layout",
    "make_agent",
    "make_driver",
    "parallel_env",
    "save_map",
    "sb3_vec_env",
]


def parallel_env(task: str, **arguments: Any) -> "TeamEnv":
    """Make a PettingZoo `ParallelEnv`, in which each robot is an agent.

    Args:
        task: A task's id or short name, such as "SwarmMapping".
        **arguments: The task's arguments, `render_mode`, and the time limit in steps of 0.1 s as
            `max_episode_steps` or `max_cycles`.

    Returns:
        The environment. Its agents are `robot_0`, `robot_1` and so on.

    Raises:
        InputError: If the task or an argument is unknown, or a value is out of range.

    Example:
        ```python
        import ethogym

        env = ethogym.parallel_env("SwarmMapping", n_robots=3)
        observations, infos = env.reset(seed=0)
        actions = {agent: env.action_space(agent).sample() for agent in env.agents}
        observations, rewards, terminations, truncations, infos = env.step(actions)
        ```
    """
    from .envs.adapters.pettingzoo_env import TeamEnv

    return TeamEnv(task, **arguments)


def sb3_vec_env(
    task: str,
    n_envs: int = 1,
    *,
    share_policy: bool = False,
    seed: int | None = None,
    **arguments: Any,
) -> "NativeVecEnv":
    """Make a Stable-Baselines3 `VecEnv` that steps all its worlds in compiled code.

    Args:
        task: A task's id or short name, such as "DoorPassing".
        n_envs: The number of worlds.
        share_policy: Whether each robot is an environment of its own, so that one policy learns
            from every robot of a team. `num_envs` is then `n_envs` times the number of robots.
        seed: The first reset seeds world `i` with `seed + i`.
        **arguments: The task's arguments, `render_mode`, `max_episode_steps` and `num_threads`.

    Returns:
        The vectorised environment. It reports episodes as `Monitor` does, so it needs none.

    Raises:
        InputError: If the task or an argument is unknown, or a value is out of range.
        ModuleNotFoundError: If Ethogym's extra `rl` is not installed.

    Example:
        ```python
        import ethogym
        from stable_baselines3 import PPO

        env = ethogym.sb3_vec_env("DoorPassing", n_envs=16, seed=0)
        model = PPO("MlpPolicy", env, n_steps=32, device="cpu").learn(512)
        ```
    """
    from .envs.adapters.sb3_vec_env import NativeVecEnv

    return NativeVecEnv(task, n_envs, share_policy, seed=seed, **arguments)


def load_layout(
    path: "PathLike",
    *,
    resolution: float | None = None,
    grey_is_unknown: bool = True,
    floor_colour: str | int = "auto",
    lidar_height: float = 0.2,
) -> "Layout":
    """Read the floor plan in a file.

    Args:
        path: A ROS map's YAML file, a layout in our own YAML, a Gazebo world, a picture or a
            Moving AI grid.
        resolution: Metres per cell, for a picture or a grid.
        grey_is_unknown: Whether a SLAM map's unknown grey is solid at any `free_thresh`.
        floor_colour: Which pixels are floor. "auto" decides from the picture's own colours, and
            warns where that is a guess. Otherwise "light" for all that is lighter than mid grey,
            or colours with commas between: "white", "#fff8dc", a grey from 0 to 255 or
            "transparent".
        lidar_height: The height in m at which a Gazebo world is cut. Other files are flat.

    Returns:
        The plan, to pass to a task as `layout=`. It has a `name`, `is_free(x, y)`, and `bounds`
        as (x_min, y_min, x_max, y_max) in metres.

    Raises:
        InputError: If the file cannot be read. The message names the key or line at fault.

    Example:
        ```python
        from pathlib import Path
        import ethogym

        Path("room.yaml").write_text("size: [6, 4]")
        layout = ethogym.load_layout("room.yaml")
        assert layout.is_free(3, 2)
        ```
    """
    from .envs.maps.formats.loading import load_layout

    return load_layout(path, resolution, grey_is_unknown, floor_colour, lidar_height)


def save_map(env: Any, path: "PathLike", *, world: int = 0) -> None:
    """Save the occupancy grid that a SwarmMapping team has built so far.

    Args:
        env: A SwarmMapping environment, through any of the four interfaces.
        path: A `.png` for a picture, or a `.yaml` for a ROS map with a `.pgm` beside it.
        world: Which world to save, if the environment is vectorised.

    Raises:
        InputError: If the task builds no map, there is no such world, or the file has another
            suffix or cannot be written.
        ResetNeeded: If the environment has not been reset.

    Example:
        ```python
        import gymnasium as gym
        import ethogym

        env = gym.make("ethogym/SwarmMapping-v0")
        env.reset(seed=0)
        for _ in range(100):
            env.step(env.action_space.sample())
        ethogym.save_map(env, "map.yaml")
        ```
    """
    from .envs.tasks.mapping.export import save_map

    save_map(env, path, world)


def make_agent(name: "PathLike", env: Any, *, seed: int | None = 0, **arguments: Any) -> "Agent":
    """Make a shipped agent, or load a saved one.

    Args:
        name: A name from `ethogym list`, or the path of an `agent.npz`, a `.bg` program or a
            Stable-Baselines3 `.zip`. Loading a `.zip` can run code, so load only those you trust.
        env: The environment to act in, through any of the four interfaces and any wrappers.
        seed: The seed of the agent's random number generator.
        **arguments: The agent's own arguments.

    Returns:
        The agent, which has Stable-Baselines3's `predict`. Pass each call the state that the
        last one returned.

    Raises:
        InputError: If the task has no such agent, the file cannot be read or does not fit the
            task, or an argument is wrong.

    Example:
        ```python
        import gymnasium as gym
        import ethogym

        env = gym.make("ethogym/DoorPassing-v0")
        agent = ethogym.make_agent("immune", env)
        observation, info = env.reset(seed=0)
        state = None
        for _ in range(100):
            action, state = agent.predict(observation, state)
            observation, reward, terminated, truncated, info = env.step(action)
        ```
    """
    return _agents.build_agent(name, _agents.agent_spec_of(env), seed, **arguments)


def make_driver(
    agent: "PathLike",
    *,
    task: str = "LidarNavigation",
    rate: float = 10.0,
    seed: int | None = 0,
    agent_arguments: Mapping[str, Any] | None = None,
    **arguments: Any,
) -> Any:
    """Make an agent for a control loop of your own. It has no simulator, and works in SI units.

    Args:
        agent: A name or a path, as for `make_agent`.
        task: The task that the agent is for. Its action must move the wheels.
        rate: How often you will call `step`, in Hz. Above 10, the agent still decides ten times
            a second. Below 10, the robot drives more slowly in proportion. If its lidars have a
            `rate` under 10 too, it slows only near obstacles and in sharp turns.
        seed: The seed of the agent's random number generator.
        agent_arguments: The agent's own arguments.
        **arguments: The task's arguments, such as `robot`, `beams` and `goal_radius`.

    Returns:
        A driver, with `step`, `reset` and `status`. All its code is compiled, so that its first
        step is as quick as any.

    Raises:
        InputError: If the task has no such agent, or an argument is wrong.

    Example:
        ```python
        import ethogym

        driver = ethogym.make_driver("dwa", robot="jackal", beams=720)
        speed, turn_rate = driver.step([4.0] * 720, pose=(0, 0, 0), velocity=(0, 0), goal=(3, 0))
        ```
    """
    from .deploy.drivers.factory import new_driver

    return new_driver(agent, task, rate, seed, agent_arguments or {}, arguments)


def benchmark(
    suite: str = "quick",
    *,
    tasks: Sequence[str] | None = None,
    agents: "Agents | None" = None,
    episodes: int | None = None,
    out: "PathLike | None" = None,
    workers: int | None = 1,
    scheduler: str | None = None,
    agent_arguments: Mapping[str, Any] | None = None,
    data: "PathLike | None" = None,
    worlds: str | Sequence[int] | None = None,
    all_seeds: bool = False,
    **arguments: Any,
) -> "Results":
    """Evaluate agents on the same fixed episodes and write a report, as `ethogym bench` does.

    Args:
        suite: "quick", "standard", "robustness", "challenge" or "barn".
        tasks: Only these tasks, which may be your own. By default, all of the suite's.
        agents: A list of agents, or a dict that names them. Each is a shipped agent's name, a
            saved agent's path, or a factory that takes the environment and returns a policy.
            Your own agents join the shipped ones, unless you name some of those. Several agents
            under one name count as training seeds of one method.
        episodes: The episodes for each agent and case, or for each of BARN's worlds. By default,
            the suite's own number.
        out: The folder to write, or to resume. By default, a new one under `runs/`.
        workers: The number of processes, or None for one per core. With more than one, a script
            needs an `if __name__ == "__main__":` guard.
        scheduler: The address of a Dask scheduler, to run on its workers.
        agent_arguments: Arguments for those of the named agents that take them.
        data: For "barn", the folder of your clone of github.com/Daffan/the-barn-challenge.
        worlds: For "barn", which worlds to run: "test" (the default: 0, 6, ..., 294), "other",
            "all", text such as "0,6,10-19", or a list of numbers.
        all_seeds: Whether to run all three training seeds of each shipped learner, and not just
            the median one.
        **arguments: Arguments for every task, such as `noise` or `max_episode_steps`.

    Returns:
        The folder, the episodes and the failures. An agent that raises is listed as a failure,
        and the others go on.

    Raises:
        InputError: If a suite, task, agent or argument is unknown, or `out` holds a run with other
            settings.

    Example:
        ```python
        import ethogym

        def forward(env):
            return lambda observation: [1.0, 1.0]

        results = ethogym.benchmark(tasks=["DoorPassing"], agents=["immune", forward], episodes=2)
        print(results.folder / "report.html", results.episodes[0]["score"])
        ```
    """
    from .benchmarks.report import open_report, write_report
    from .benchmarks.suite.plan import make_plan
    from .benchmarks.suite.running import run_plan

    # Any other suite passes these on, since a user's task may have arguments of the same names.
    arguments |= {k: v for k, v in (("data", data), ("worlds", worlds)) if v is not None}
    plan = make_plan(suite, tasks, agents, episodes, arguments, agent_arguments, all_seeds)
    results = run_plan(plan, out, workers, scheduler)
    write_report(open_report(results.folder), results.folder)
    return results
