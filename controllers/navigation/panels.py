"""Drawings of the first robot's map, its path, and the motions that it has considered."""

from functools import partial

import numpy as np

from ...envs.core import colours
from ...envs.core.drawing import Canvas, Panel, to_world
from ...envs.maps.grid import Grid
from ...envs.robots.robot import Robot
from ...utils.jit import Record
from .memory import MAP_CELLS, Memory

_CLOSE_UP_RADII, _BORDER_RADII = 10, 6


def planner_panels(robot: Robot, config: Record, memories: Memory) -> list[Panel]:
    """Return the whole map, and a close-up. Both are in the frame in which the robot began."""
    memory = Memory._make(array[0] for array in memories)
    pilot, near = memory.pilot, _CLOSE_UP_RADII * robot.radius
    seen = _xy(np.r_[memory.points["place"][: pilot["n_points"]], pilot["place"], pilot["goal"]])
    low, high = seen.min(axis=0), seen.max(axis=0)
    border, (x, y) = _BORDER_RADII * robot.radius, _xy(pilot["place"])
    whole, close = (*(low - border), *(high + border)), (x - near, y - near, x + near, y + near)
    return [
        Panel("Its map and path", partial(_draw_map, robot, config, memory), bounds=whole),
        Panel("Candidate motions", partial(_draw_motions, robot, config, memory), bounds=close),
    ]


def _xy(places: np.ndarray) -> np.ndarray:
    return np.stack([places.real, places.imag], axis=-1).astype(float)


def _draw_map(robot: Robot, config: Record, memory: Memory, canvas: Canvas) -> None:
    pilot, cell = memory.pilot, float(config["cell"])
    corner = _xy(pilot["corner"])
    (left, bottom), (right, top) = (
        np.clip((np.reshape(canvas.bounds, (2, 2)) - corner) // cell + [[0], [1]], 0, MAP_CELLS)
    ).astype(int)
    if left < right and bottom < top:
        shown = np.s_[bottom:top, left:right, None]
        shade = np.where(memory.taken[shown], 1, 0.35 * (memory.costmap[shown] / 255) ** 2)
        bounds = (*(corner + cell * np.r_[left, bottom]), *(corner + cell * np.r_[right, top]))
        canvas.image((1 - shade) * colours.PAPER + shade * colours.INK, bounds)
    grid = Grid(corner[0], corner[1], cell, MAP_CELLS, MAP_CELLS)
    canvas.line(grid.centres(pilot["path"][: pilot["path_cells"]]), colours.VERMILION, 2)
    canvas.disc(_xy(pilot["target"]), 4 * canvas.pixel, colours.GREEN)
    if robot.footprint is None:
        canvas.disc(_xy(pilot["place"]), robot.radius, colours.BLUE)
    else:
        pose = np.r_[_xy(pilot["place"]), pilot["heading"]]
        canvas.polygon(to_world(pose, robot.footprint), colours.BLUE)


def _draw_motions(robot: Robot, config: Record, memory: Memory, canvas: Canvas) -> None:
    _draw_map(robot, config, memory, canvas)
    chosen, *others = _xy(memory.pilot["shown"][:-1])
    for motion in others:
        canvas.line(motion, colours.SKY)
    canvas.line(chosen, colours.GREEN, 3)
    for track in memory.tracks[memory.tracks["age"] > 0]:
        canvas.disc(_xy(track["place"]), track["size"], colours.ORANGE, outline=2)
        canvas.line(_xy(track["place"] + np.r_[0, 1] * track["velocity"]), colours.ORANGE, 2)
