"""Write a task of your own in NumPy. It gets all four interfaces, pictures and the commands.

The names in `__all__` are public, and docs/own-task.md explains them. The modules are private.
"""

from .floor_plans import floor_plan
from .registration import register
from .robot import Bumper, Computed, Odometry, Ranges, Robot, Wheels
from .task import Outcome, Task, argument
from .worlds import World, Worlds

__all__ = [
    "Bumper",
    "Computed",
    "Odometry",
    "Outcome",
    "Ranges",
    "Robot",
    "Task",
    "Wheels",
    "World",
    "Worlds",
    "argument",
    "floor_plan",
    "register",
]
