"""The policies' features, as graphs. The tests hold the two forms together."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...controllers.policies.features import body, scans, trail
from ...controllers.policies.features.base import Place
from ...envs.robots.sensors import Infrared
from ...utils.geometry import bearing
from .graph import Memory, Tensor, ints

_FAR = 1e9


class Step(NamedTuple):
    """What a feature reads."""

    observed: Tensor
    last_action: Tensor
    is_first: Tensor
    memory: Memory


class Vector(NamedTuple):
    """Points in the plane."""

    x: Any
    y: Any

    def times(self, other: Any) -> "Vector":
        """Return the complex product, which turns and scales."""
        x, y = other if isinstance(other, Vector) else (other.real, other.imag)
        return Vector(self.x * x - self.y * y, self.x * y + self.y * x)

    def length(self) -> Tensor:
        """Return each one's length."""
        return (self.x * self.x + self.y * self.y).map("Sqrt")


def _place(place: Place, observed: Tensor) -> Vector:
    middle, half = place.middle, place.half_size
    x, y = observed[place.column], observed[place.column + 1]
    return Vector(middle.real + x * half.real, middle.imag + y * half.imag)


def _facing(odometry: Place, observed: Tensor) -> Vector:
    angle = observed[odometry.column + 2] * math.pi
    return Vector((angle + math.pi / 2).map("Sin"), angle.map("Sin"))


def _least_of_pairs(rays: scans.Rays, values: Tensor) -> Tensor:
    """Merge the sectors two by two, and keep the single beams."""
    singles = np.arange(rays.n_sectors, len(rays.rays))
    pairs = np.vstack([np.arange(rays.n_sectors).reshape(-1, 2), np.column_stack([singles] * 2)])
    return values[pairs].reduce("Min")


def _corridors(rays: scans.Rays, observed: Tensor) -> tuple[Tensor, Tensor]:
    """Return each ray's distance and corridor, as `find_corridors` does."""
    graph, table, beams = observed.graph, rays.rays, rays.beams
    counts = table["stop"] - table["first"]
    columns = table["first"][:, None] + np.minimum(
        np.arange(max(counts.max(), 1)), counts[:, None] - 1
    )
    columns = columns.clip(0, len(beams) - 1)
    least = observed[columns].map("ArgMin", axis=1, keepdims=0)
    nearest = graph.tensor(columns.ravel())[least + ints(np.arange(len(table)) * columns.shape[1])]

    def of_beam(values: np.ndarray) -> Tensor:
        return graph.tensor(values)[nearest]

    reach, is_seen = (
        of_beam(beams["middle"]) + of_beam(beams["half_range"]) * observed[nearest],
        counts > 0,
    )
    x, y = (
        (of_beam(part(beams["mount"])) + of_beam(part(beams["aim"])) * reach) * is_seen
        + part(table["aim"]) * (4 * scans.SIGHT_RADII) * ~is_seen
        for part in (np.real, np.imag)
    )
    distances, half = Vector(x, y).length(), rays.half_width
    along, across = Vector(x, y).times(table["aim"][:, None].conj())
    is_sector = np.arange(len(table)) < rays.n_sectors
    blocks = (across.map("Abs") < half * np.outer(is_sector, is_sector)) & (along > 0)
    stops = along - (half**2 - across * across).at_least(0).map("Sqrt")
    free = (distances - half).at_most(scans.SIGHT_RADII)
    return distances, free.at_most(blocks.where(stops, _FAR).reduce("Min"))


def _scan(feature: scans.Scan, step: Step) -> list[Any]:
    rays = feature.rays
    distances, corridors = _corridors(rays, step.observed)
    gaps = _least_of_pairs(rays, (distances - rays.rays["rim"]).at_least(0))
    lengths = (corridors[range(rays.n_sectors)] / scans.SIGHT_RADII).clip(0, 1).map("Sqrt")
    return [1 / (1 + gaps), lengths]


def _team(readings: Tensor, sectors: int) -> list[Any]:
    graph, aims = readings.graph, np.exp(2j * np.pi * np.arange(sectors) / sectors)
    is_there = (readings < 0.9999).cast("f8")
    distances, count = (readings + 1) / 2 * is_there, is_there.reduce("Sum")
    parts = (aims.real, aims.imag)
    middle = [(distances * part).reduce("Sum") / count.at_least(1) for part in parts]
    near = distances + (1 - is_there)
    nearest, farthest = near.map("ArgMin", keepdims=0), distances.map("ArgMax", keepdims=0)
    room, reach = 1 - near[nearest], distances[farthest]
    crowding = room * room * room * room * (near[nearest] > 0).cast("f8")
    return [
        count.at_most(3) / 3,
        *middle,
        *(graph.tensor(part)[nearest] * crowding for part in parts),
        near[nearest],
        *(graph.tensor(part)[farthest] * reach * reach * reach for part in parts),
    ]


def _body(feature: body.Body, step: Step) -> list[Any]:
    columns, observed = feature.columns, step.observed
    inputs: list[Any] = [observed[columns.plain]]
    if len(columns.infrared):
        table, distances = Infrared.counts, Infrared.distances
        counts = (observed[columns.infrared].reshape(-1, 1) + 1) / 2 * table[0]
        shares = ((counts - table[:-1]) / np.diff(table)).clip(0, 1)
        inputs.append(1 - (distances[0] + shares @ np.diff(distances)) / distances[-1])
    if len(columns.radio):
        inputs += _team(observed[columns.radio], len(columns.radio))
    if columns.base.column >= 0:
        base, here = _place(columns.base, observed), _place(columns.odometry, observed)
        way, facing = Vector(base.x - here.x, base.y - here.y), _facing(columns.odometry, observed)
        aim = way.times(Vector(facing.x, 0 - facing.y))
        inputs += [*(part / way.length().at_least(1e-12) for part in aim), way.length()]
    return inputs


def _traces(feature: body.Traces, step: Step) -> list[Any]:
    now = step.observed.graph.join([step.observed[feature.columns], step.last_action])
    traces = step.memory.read("traces", len(feature.names)).reshape(len(feature.rates), -1)
    traces += step.is_first.where(1.0, feature.rates[:, None]) * (now - traces)
    step.memory.write("traces", traces)
    return [traces]


def _trail(feature: trail.Trail, step: Step) -> list[Any]:
    constants, observed, graph = feature.constants, step.observed, step.observed.graph
    rays, seconds = constants.rays, step.memory.read("trail", trail.CELLS**2)
    corridors, aims = _corridors(rays, observed)[1], rays.rays["aim"]
    here = _place(constants.odometry, observed).times(complex(constants.cells_a_metre))
    facing = _facing(constants.odometry, observed).times(complex(1 / trail.CELL_RADII))

    def cells(offsets: np.ndarray) -> Tensor:
        column, row = (
            graph.op("Mod", (start + way).map("Floor").cast("i8"), ints(trail.CELLS))
            for start, way in zip(here, facing.times(offsets), strict=True)
        )
        return row * ints(trail.CELLS) + column

    def marked(values: Tensor, at: Tensor, amounts: Any) -> Tensor:
        return graph.op("ScatterElements", values, at.reshape(-1), amounts, reduction="add")

    def log_of(values: Tensor) -> Tensor:
        return (1 + values / trail.SECONDS_TO_KNOW).map("Log")

    own, room = cells(np.zeros(1, complex)), corridors.reshape(-1, 1)
    seconds = marked(seconds, own, [constants.seconds])
    read = (room > trail.READ_RADII).where(seconds[cells(np.outer(aims, trail.READ_RADII))], _FAR)
    known = log_of(read.reduce("Min").at_most(seconds[own])) - log_of(seconds[own])
    goal = Vector(0.0, 0.0)
    if constants.goal >= 0:
        goal = Vector(observed[constants.goal], observed[constants.goal + 1])
    ways = np.arange(rays.n_sectors or len(aims))
    gains = (
        corridors.at_most(trail.STRIDE_RADII) * (1 + (aims.real * goal.x + aims.imag * goal.y)) / 2
    )
    costs = trail.TURN_COST * aims[ways].real - np.array(trail.AVERSIONS)[:, None] * known[ways]
    best = (gains[ways] + costs).map("ArgMax", axis=1, keepdims=0)
    bearings = graph.tensor([bearing(1 + 0j, aim) for aim in aims])
    amounts = (room > trail.MARKED_RADII).cast("f8").reshape(-1) * constants.mark
    step.memory.write("trail", marked(seconds, cells(np.outer(aims, trail.MARKED_RADII)), amounts))
    lengths = corridors[best].at_least(0).map("Sqrt")
    return [log_of(seconds[own]), _least_of_pairs(rays, known), bearings[best], lengths]


GRAPHS: dict[type, Callable[[Any, Step], list[Any]]] = {
    body.Raw: lambda _, step: [step.observed],
    scans.Scan: _scan,
    body.Body: _body,
    body.Traces: _traces,
    trail.Trail: _trail,
}
"""The features that ONNX can express. The others keep a map, and search it."""
