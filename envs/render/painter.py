"""How a world looks: its floor plan, robots, trails and range sensors."""

import copy

import numpy as np

from ..core import colours
from ..core.batch import Batch
from ..core.colours import Colour, faded
from ..core.drawing import Panel, to_world
from ..maps.layout import Layout
from ..robots.lidar import Lidar
from ..robots.robot import Robot
from ..robots.sensors import Infrared, ObstacleDetectors, Ranges
from ..sim.rays import Beams
from .canvas import Canvas

_SMALLEST_ROBOT_PIXELS = 4


def draw_layout(canvas: Canvas, layout: Layout) -> None:
    """Draw a floor plan: solid everywhere, and then its rings from the largest down."""
    canvas.surface.fill(colours.WALL)
    rings = [(ring, colours.FLOOR) for ring in layout.floors]
    rings += [(ring, colours.WALL) for ring in layout.solids]
    if len(layout.floors) > 1:
        rings.sort(key=lambda ring: -np.prod(np.ptp(ring[0], axis=0)))
    for ring, colour in rings:
        canvas.polygon(ring, colour)
    for x, y, radius in layout.posts.tolist():
        canvas.disc((x, y), max(radius, canvas.pixel / 2), colours.WALL)
    # A wall thinner than a pixel would be painted over by the floor on its two sides.
    for ring in layout.floors:
        canvas.line(np.vstack([ring, ring[:1]]), colours.WALL)


def draw_beams(
    canvas: Canvas, pose: np.ndarray, beams: Beams, distances: np.ndarray, colour: Colour
) -> None:
    """Draw rays or cones out to these distances. A negative distance hides its beam."""
    shown = distances >= 0
    mounts = np.stack([beams.mount_x, beams.mount_y], axis=1)[shown]
    right = np.stack([beams.right_x, beams.right_y], axis=1)[shown]
    left = np.stack([beams.left_x, beams.left_y], axis=1)[shown]
    lengths = distances[shown, None] + beams.offset
    if np.array_equal(right, left):
        ends = to_world(pose, mounts + right * lengths)
        canvas.strokes(to_world(pose, mounts), ends, colour, 0.5 if len(ends) > 16 else 1.5)
        return
    shares = np.linspace(0, 1, 9)[:, None]
    for mount, first, last, length in zip(mounts, right, left, lengths, strict=True):
        directions = first + shares * (last - first)
        arc = mount + directions / np.hypot(*directions.T)[:, None] * length
        canvas.polygon(to_world(pose, np.vstack([mount, arc])), colour)
        canvas.line(to_world(pose, arc), faded(colour, 0.7))


def draw_world(canvas: Canvas, batch: Batch, w: int, overlays: list[Panel]) -> None:
    """Draw all that moves, from the floor up."""
    task, world, robots = batch.task, batch.world(w), range(batch.n_robots)
    # Like its values, so that drawing can never change an episode.
    world.rng = copy.deepcopy(world.rng)
    poses = world.poses
    for robot in robots:
        trail = batch.physics.trail(w, robot)[-task.points_in_trail :]
        canvas.line(trail, faded(colours.series(robot), 0.6), 1.5)
    task.draw(canvas, world)
    ones, others = np.nonzero(np.triu(np.isfinite(batch.state.links[w])))
    canvas.strokes(poses[ones, :2], poses[others, :2], faded(colours.INK, 0.45))
    for name, sensor in reversed(batch.store.channels.declared.items()):
        if isinstance(sensor, Ranges):
            beams = sensor.beams(task.robot)
            for pose, readings in zip(poses, world.reading(name), strict=True):
                for distances, colour in _looks(sensor, readings):
                    draw_beams(canvas, pose, beams, distances, colour)
        elif isinstance(sensor, Lidar):
            origins = _scanned_from(batch, w, poses, sensor)
            for pose, readings in zip(origins, world.reading(name), strict=True):
                _draw_scan(canvas, pose, sensor, readings)
    for overlay in overlays:
        overlay.draw(canvas)
    for person in batch.state.people[w]:
        _draw_person(canvas, person)
    for robot, is_touching in enumerate(batch.state.robots[w]["bumper"]):
        _draw_robot(canvas, poses[robot], task.robot, colours.series(robot), is_touching)
        task.draw_on_robot(canvas, world, robot)


def _looks(sensor: Ranges, readings: np.ndarray) -> list[tuple[np.ndarray, Colour]]:
    """Return the lengths at which to draw a sensor's beams, in each colour."""
    lengths: np.ndarray | float
    alarm: Colour
    if isinstance(sensor, Infrared):
        lengths = np.interp(readings, sensor.counts[::-1], sensor.distances[::-1])
        echo = lengths < sensor.max_range
        quiet = faded(colours.MUTED, 0.45)
        alarm = colours.VERMILION
    elif isinstance(sensor, ObstacleDetectors):
        lengths = sensor.max_range
        echo, quiet, alarm = readings > 0.5, faded(colours.SKY, 0.2), faded(colours.VERMILION, 0.2)
    else:
        return [
            (readings, faded(colours.SKY, 0.16) if sensor.cone else faded(colours.VERMILION, 0.5))
        ]
    return [(np.where(echo, -1, lengths), quiet), (np.where(echo, lengths, -1), alarm)]


def _scanned_from(batch: Batch, w: int, poses: np.ndarray, lidar: Lidar) -> np.ndarray:
    """Return the poses of a held scan. Past one step, the robots are taken to move steadily."""
    steps, robots, share = batch.state.worlds["steps"][w], batch.state.robots[w], lidar.scans_a_step
    age = np.floor((steps * share + 1e-9) % 1 / share)
    moves = np.column_stack([robots[it] - robots[f"last_{it}"] for it in ("x", "y", "heading")])
    return poses - age * moves


def _draw_scan(canvas: Canvas, pose: np.ndarray, lidar: Lidar, readings: np.ndarray) -> None:
    """Tint all that the lidar sees, and mark each echo."""
    directions = np.stack([np.cos(lidar.angles), np.sin(lidar.angles)], axis=1)
    ends = to_world(pose, lidar.at + directions * readings[:, None])
    mount = to_world(pose, [lidar.at])
    last = ends[:1] if lidar.field_of_view == 2 * np.pi else mount
    canvas.polygon(np.vstack([mount, ends, last]), faded(colours.VERMILION, 0.1))
    echoes, half = ends[readings < np.float32(lidar.max_range)], (canvas.pixel, 0)
    canvas.strokes(echoes - half, echoes + half, colours.VERMILION, 2)


def _draw_person(canvas: Canvas, person: np.void) -> None:
    """A line shows where the next half second would take them."""
    place, radius = np.array([person["x"], person["y"]]), max(person["radius"], 2 * canvas.pixel)
    canvas.disc(place, radius, colours.ORANGE)
    canvas.disc(place, 0.45 * radius, colours.INK)
    canvas.line([place, place + 0.5 * np.array([person["vx"], person["vy"]])], colours.INK, 1.5)


def _draw_robot(
    canvas: Canvas, pose: np.ndarray, robot: Robot, colour: Colour, is_touching: bool
) -> None:
    """It has an arrow for its heading, and a red rim while it touches something."""
    scale = max(1, _SMALLEST_ROBOT_PIXELS * canvas.pixel / robot.radius)
    radius = scale * robot.inner_radius
    rim, width = (colours.ALERT, 2.5) if is_touching else (colours.INK, 1.0)
    if robot.footprint is None:
        canvas.disc(pose[:2], radius, rim)
        canvas.disc(pose[:2], radius - width * canvas.pixel, colour)
    else:
        corners = to_world(pose, scale * robot.footprint)
        canvas.polygon(corners, colour)
        canvas.line(np.vstack([corners, corners[:1]]), rim, width)
    arrow = radius * np.array([(0.78, 0), (-0.42, 0.46), (-0.15, 0), (-0.42, -0.46)])
    canvas.polygon(to_world(pose, arrow), colours.PAPER)
