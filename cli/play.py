"""The command `ethogym play`."""

from . import options


def play(
    task: options.TaskName,
    seed: options.Seed = None,
    steps: options.Steps = None,
    episodes: options.Episodes = None,
    record: options.Record = None,
    layout: options.LayoutName = None,
    resolution: options.Resolution = None,
    robot: options.RobotName = None,
    pairs: options.TaskPairs = None,
) -> None:
    """Drive a robot with the arrow keys or WASD.

    Tab switches to the next robot. The other keys are those of `ethogym watch`.
    """
    from ..envs.core.batch import Batch
    from .viewer.session import drive

    batch = Batch(task, 1, **options.parse_pairs(pairs, layout, resolution, robot, steps))
    drive(batch, options.seeds_of(seed, episodes), record)
