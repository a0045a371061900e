"""Drawings of the first robot's map, its path, and the motions that it has considered."""

from functools import partial

import numpy as np

from ...envs.core import colours
from ...envs.core.drawing import Canvas, Panel, to_world
from ...envs.maps.grid import Grid
from ...envs.robots.robot import Robot
from ...utils.jit import Record
from ..core.states import State
from .occupancy import MAP_CELLS
from .stack import split
from .state import NavState

SHOWN_MOTIONS, SHOWN_POINTS = 24, 8
SHOWN = ("c8", (SHOWN_MOTIONS + 1, SHOWN_POINTS))
"""A controller's field `shown`: the chosen motion, other candidates, and a row for the rest."""
_CLOSE_UP_RADII, _BORDER_RADII = 10, 6


def planner_panels(robot: Robot, config: Record, state: State) -> list[Panel]:
    """Return the whole map, and a close-up. Both are in the frame in which the robot began."""
    (nav, controller), near = split(tuple(it[0] for it in state)), _CLOSE_UP_RADII * robot.radius
    points = nav.points["position"][: nav.map["n_points"]]
    seen = _xy(np.r_[points, nav.pose["position"], nav.goal["position"]])
    low, high = seen.min(axis=0), seen.max(axis=0)
    border, (x, y) = _BORDER_RADII * robot.radius, _xy(nav.pose["position"])
    whole, close = (*(low - border), *(high + border)), (x - near, y - near, x + near, y + near)
    draw_motions = partial(_draw_motions, robot, config, nav, controller["shown"])
    return [
        Panel("Its map and path", partial(_draw_map, robot, config, nav), bounds=whole),
        Panel("Candidate motions", draw_motions, bounds=close),
    ]


def _xy(positions: np.ndarray) -> np.ndarray:
    return np.stack([positions.real, positions.imag], axis=-1).astype(float)


def _draw_map(robot: Robot, config: Record, nav: NavState, canvas: Canvas) -> None:
    cell, corner = float(config["cell"]), _xy(nav.map["corner"])
    (left, bottom), (right, top) = (
        np.clip((np.reshape(canvas.bounds, (2, 2)) - corner) // cell + [[0], [1]], 0, MAP_CELLS)
    ).astype(int)
    if left < right and bottom < top:
        shown = np.s_[bottom:top, left:right, None]
        shade = np.where(nav.taken[shown], 1, 0.35 * (nav.costmap[shown] / 255) ** 2)
        bounds = (*(corner + cell * np.r_[left, bottom]), *(corner + cell * np.r_[right, top]))
        canvas.image((1 - shade) * colours.PAPER + shade * colours.INK, bounds)
    grid = Grid(corner[0], corner[1], cell, MAP_CELLS, MAP_CELLS)
    canvas.line(grid.centres(nav.route["path"][: nav.route["path_cells"]]), colours.VERMILION, 2)
    canvas.disc(_xy(nav.goal["target"]), 4 * canvas.pixel, colours.GREEN)
    if robot.footprint is None:
        canvas.disc(_xy(nav.pose["position"]), robot.radius, colours.BLUE)
    else:
        pose = np.r_[_xy(nav.pose["position"]), nav.pose["heading"]]
        canvas.polygon(to_world(pose, robot.footprint), colours.BLUE)


def _draw_motions(
    robot: Robot, config: Record, nav: NavState, shown: np.ndarray, canvas: Canvas
) -> None:
    _draw_map(robot, config, nav, canvas)
    chosen, *others = _xy(shown[:-1])
    for motion in others:
        canvas.line(motion, colours.SKY)
    canvas.line(chosen, colours.GREEN, 3)
    for track in nav.tracks[nav.tracks["age"] > 0]:
        canvas.disc(_xy(track["position"]), track["size"], colours.ORANGE, outline=2)
        canvas.line(_xy(track["position"] + np.r_[0, 1] * track["velocity"]), colours.ORANGE, 2)
