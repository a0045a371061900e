"""A robot as the physics sees it: its fixed figures, its state, and the clock."""

from typing import Any, NamedTuple

from ...utils.jit import Record, kernel, record_type

STEP_SECONDS = 0.1
SUBSTEPS = 2
SUBSTEP_SECONDS = STEP_SECONDS / SUBSTEPS


class Chassis(NamedTuple):
    """A robot's body."""

    radius: float  # m, of the circle round the footprint
    inner_radius: float  # m, of the largest circle about the centre within the footprint
    mass: float  # kg
    moment: float  # kg m^2
    max_speed: float  # m/s
    max_acceleration: float  # m/s^2
    drive: Any  # a `robots.drive.Drive`, which sets the forces


# The bridge has Pymunk write and read these two runs of fields in place, so their order is its.
MOTION_FIELDS = {"heading": "f8", "x": "f8", "y": "f8", "vx": "f8", "vy": "f8", "spin": "f8"}
FORCE_FIELDS = {"force_x": "f8", "force_y": "f8", "torque": "f8"}

ROBOT = record_type(
    **MOTION_FIELDS,  # the heading is not wrapped
    **FORCE_FIELDS,
    cos="f8",
    sin="f8",
    last_x="f8",  # the pose before this step
    last_y="f8",
    last_heading="f8",
    drift_x="f8",  # odometry minus the truth
    drift_y="f8",
    drift_heading="f8",
    # The state of a `RealDrive`, for the left and the right wheel.
    last_targets=("f8", (2,)),  # m/s, of the command before this step's
    lagged=("f8", (2,)),  # m/s, which follow the targets with a lag
    setpoints=("f8", (2,)),  # m/s, which follow those within the limits of acceleration
    wheel_speeds=("f8", (2,)),  # m/s at the rim, if the tyres can slip
    rolled=("f8", (2,)),  # m in this step
    substep="i8",
    path_length="f8",
    wall_gap="f8",  # from the rim, no larger than `contacts.LOOKOUT_RADII` radii
    robot_gap="f8",
    away_x="f8",  # while it is on a wall, the unit vector that leads off it
    away_y="f8",
    trail_length="i8",
    bumps="i8",  # contacts begun in this step
    shoved_until="i8",  # the step until which a person may be the cause of its motion
    rests="?",  # kept only among people
    on_wall="?",
    is_excused="?",  # a person shoved it onto that wall
    bumper="?",
)


@kernel
def in_frame(robot: Record, x: float, y: float) -> tuple[float, float]:
    """Return how far a point is ahead of a robot, and to its left."""
    dx, dy = x - robot.x, y - robot.y
    return dx * robot.cos + dy * robot.sin, dy * robot.cos - dx * robot.sin


@kernel
def count_collision(world: Record, robot: Record) -> None:
    """Count a contact that is the robot's fault."""
    robot.bumps += 1
    world.collisions += 1
