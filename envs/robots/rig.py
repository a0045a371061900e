"""A robot's sensors as a table, and the one kernel that reads any such table."""

from typing import NamedTuple

import numpy as np

from ...utils.jit import Record, Switch, kernel, when
from ...utils.noise import normal
from ...utils.pointers import record_at
from ..sim.chassis import Chassis
from ..sim.footprint import Footprint, for_kernels
from ..sim.rays import Beams
from ..sim.sweep import sweep_walls
from ..sim.walls import INDEX
from .channels import Channels
from .readings import (
    SENSOR,
    Kind,
    find_links,
    read_odometry,
    read_range_and_bearing,
    read_ranges,
    to_infrared,
    to_obstacles,
)
from .robot import Robot
from .sensors import Ranges

_BEAM_ARRAYS = 6  # The first fields of Beams.


class Rig(NamedTuple):
    """All that the kernels need to know of a robot and its sensors."""

    chassis: Chassis
    footprint: Footprint
    has_team: Switch
    has_epuck_sensors: Switch  # infrared, or range and bearing
    has_mounts: Switch  # beams that do not come from the centre, as a sonar's
    sensors: np.ndarray  # SENSOR
    beams: np.ndarray  # (_BEAM_ARRAYS, columns of the readings)
    robot_by_robot: bool  # in which order a world's noise is drawn: or else sensor by sensor

    @classmethod
    def of(cls, robot: Robot, channels: Channels, n_robots: int, robot_by_robot: bool) -> "Rig":
        """Return the table of the sensors behind some channels."""
        table = np.zeros(len(channels.declared), SENSOR)
        geometry = np.zeros((_BEAM_ARRAYS, channels.size), np.float32)
        for row, (name, sensor) in zip(table, channels.declared.items(), strict=True):
            at = channels.slices[name]
            given = {key: getattr(sensor, key) for key in row.dtype.names if hasattr(sensor, key)}
            given |= {
                "first": at.start,
                "stop": at.stop,
                "origin": np.resize(channels.origin[at], 2),
            }
            if isinstance(sensor, Ranges):
                beams = sensor.beams(robot)
                geometry[:, at] = beams[:_BEAM_ARRAYS]
                given |= {
                    "centred": beams.centred,
                    "forward": beams.forward,
                    "offset": beams.offset,
                }
            for key, value in given.items():
                row[key] = value
        epucks = bool(np.isin(table["kind"], (Kind.INFRARED, Kind.RANGE_AND_BEARING)).any())
        mounts = bool(((table["kind"] == Kind.RANGES) & ~table["centred"]).any())
        switches = (n_robots > 1 or None, epucks or None, mounts or None)
        return cls(
            robot.chassis, for_kernels(robot.edges), *switches, table, geometry, robot_by_robot
        )


@kernel
def beams_of(sensor: Record, geometry: np.ndarray) -> Beams:
    """Return the beams of a row of the table."""
    first, stop = sensor.first, sensor.stop
    return Beams(
        geometry[0, first:stop],
        geometry[1, first:stop],
        geometry[2, first:stop],
        geometry[3, first:stop],
        geometry[4, first:stop],
        geometry[5, first:stop],
        sensor.centred,
        sensor.forward,
        sensor.offset,
        sensor.min_range,
        sensor.max_range,
        sensor.error,
    )


@kernel
def sweep_ranges(
    rig: Rig, worlds: np.ndarray, robots: np.ndarray, readings: np.ndarray, ids: np.ndarray
) -> None:
    """In `small_rooms`, find the walls in every beam, before `read_sensors` does the rest."""
    for w in ids:
        tiles = record_at(worlds[w].tiles, 0, INDEX)
        for sensor in rig.sensors:
            for i in range(robots.shape[1] if sensor.kind <= Kind.OBSTACLES else 0):
                out = readings[w, i, sensor.first : sensor.stop]
                sweep_walls(tiles, robots[w, i], beams_of(sensor, rig.beams), out)


@kernel
def read_sensors(
    rig: Rig,
    worlds: np.ndarray,
    all_robots: np.ndarray,
    links: np.ndarray,
    readings: np.ndarray,
    ids: np.ndarray,
) -> None:
    """Fill in (worlds, robots, columns) `readings`, but for those that the task computes."""
    n_robots, chassis, epuck = all_robots.shape[1], rig.chassis, rig.has_epuck_sensors
    at_once = 1 if rig.robot_by_robot else n_robots
    for w in ids:
        world, robots = worlds[w], all_robots[w]
        for first_robot in range(0, n_robots, at_once):
            for sensor in rig.sensors:
                kind = sensor.kind
                for i in range(first_robot, first_robot + at_once):
                    out = readings[w, i, sensor.first : sensor.stop]
                    if kind <= Kind.OBSTACLES:
                        beams = beams_of(sensor, rig.beams)
                        shape, team, mounts = rig.footprint, rig.has_team, rig.has_mounts
                        read_ranges(world, robots, i, chassis, shape, team, mounts, beams, out)
                        if kind == Kind.INFRARED:
                            when(epuck, to_infrared)(world, sensor, out)
                        elif kind == Kind.OBSTACLES:
                            to_obstacles(sensor, out)
                    elif kind == Kind.RANGE_AND_BEARING:
                        if i == 0:
                            when(epuck, find_links)(world, robots, sensor.max_range, links[w])
                        when(epuck, read_range_and_bearing)(
                            world, robots, i, sensor, links[w, i], out
                        )
                    elif kind == Kind.WHEELS:
                        out[0], out[1] = chassis.drive.read_encoders(robots[i])
                    elif kind == Kind.BUMPER:
                        out[0] = robots[i].bumper
                    elif kind == Kind.ODOMETRY:
                        read_odometry(world, robots[i], chassis, sensor, out)
                    elif kind == Kind.COMPUTED_FROM_NOISE:
                        out[0] = normal(world)


@kernel
def add_noise(rig: Rig, worlds: np.ndarray, readings: np.ndarray, ids: np.ndarray) -> None:
    """Add Gaussian noise to the readings that the task has computed."""
    for w in ids:
        world = worlds[w]
        for sensor in rig.sensors:
            for i in range(readings.shape[1] if sensor.kind == Kind.COMPUTED else 0):
                for column in range(sensor.first, sensor.stop):
                    readings[w, i, column] += sensor.error * world.noise_level * normal(world)
