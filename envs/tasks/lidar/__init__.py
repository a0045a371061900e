"""Navigation with a lidar, for the user's robot on the user's maps. Private."""

from ...core.registry import TaskEntry, register_task

LIDAR_NAVIGATION_V0 = TaskEntry(
    "ethogym/LidarNavigation-v0",
    "The first version of the lidar task, with an ideal robot.",
    f"{__name__}.first_version:LidarNavigationV0",
    max_steps=1000,
)
LIDAR_NAVIGATION = TaskEntry(
    "ethogym/LidarNavigation-v1",
    "Reach a goal in an unknown place with a lidar, without touching anything.",
    f"{__name__}.task:LidarNavigation",
    max_steps=1000,
)
register_task(LIDAR_NAVIGATION_V0)
register_task(LIDAR_NAVIGATION)
