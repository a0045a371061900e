"""The sensors' inputs as an observation, and the limits that they put on the command."""

from typing import Any

import numpy as np

from ...controllers.policies.graph import Graph, Tensor
from ...controllers.policies.scaling import finite_ranges, observation_of
from ...envs.core.agent_spec import AgentSpec
from ...envs.robots.channels import Channel
from ...envs.robots.lidar import Lidar
from ..drivers import caution


class Readings:
    """Declares an input for each sensor, and reads it as a driver would, but with no memory.

    Attributes:
        observed: The observation, which is always finite.
        is_sound: Whether all readings but those of range sensors were finite.
    """

    def __init__(self, graph: Graph, spec: AgentSpec) -> None:
        self._graph, self._spec = graph, spec
        self.is_sound = self._can_see = graph.tensor([1.0]) > 0
        # Top speeds ahead and in reverse: for what is unknown, and for what is too near.
        self._unknown_limits = [graph.tensor([caution.ANY_SPEED])] * 2
        self._near_limits = self._unknown_limits.copy()
        self.observed = graph.join([self._scaled(channel) for channel in spec.sensors.channels])

    def command(self, action: Tensor) -> Tensor:
        """Return the speed and the turn rate, within the limits of the robot and of its view."""
        twist = action.clip(-1, 1) @ self._spec.drive.command_matrix
        speed, turn_rate = self._spec.drive.limited_command(twist[[0]], twist[[1]])
        unknown, near = (
            (speed < 0).where(reverse, ahead)
            for ahead, reverse in (self._unknown_limits, self._near_limits)
        )
        size = speed.map("Abs")
        share = (size > unknown.at_most(near)).where(unknown.at_most(near) / size, 1.0)
        command = self._graph.join([speed * share, turn_rate * (near > 0).where(share, 1.0)])
        is_finite = _all(command.map("Abs") < np.inf)
        return (self.is_sound & self._can_see & is_finite).where(command, 0.0)

    def _scaled(self, channel: Channel) -> Tensor:
        sensors, sensor = self._spec.sensors, channel.sensor
        low, half = (it[sensors.slices[channel.name]] for it in (sensors.low, sensors.half_range))
        about: dict[str, Any] = {"about": "Readings, in the units of the task's page."}
        about |= {
            "low": np.asarray(channel.low).tolist(),
            "high": np.asarray(channel.high).tolist(),
        }
        about |= {"names": channel.parts} if channel.parts else {}
        if isinstance(sensor, Lidar) or channel.beams is not None:
            about["about"] = "Distances in m. inf is no echo, -inf too near, and NaN unknown."
            about["angles"] = list(getattr(sensor, "angles", ()))
        readings = self._graph.input(channel.name, channel.size, **about)
        if channel.no_echo is None:
            is_finite = readings.map("Abs") < np.inf
            self.is_sound &= _all(is_finite)
            readings = is_finite.where(readings, low + half)
        else:
            readings = self._ranges(channel, readings)
        return observation_of(readings, low, half).rounded()

    def _ranges(self, channel: Channel, readings: Tensor) -> Tensor:
        robot, sensor = self._spec.robot, channel.sensor
        ways = caution.sectors_in_the_way(getattr(sensor, "angles", np.zeros(0)))
        crawl = caution.crawl_speed(robot)
        if isinstance(sensor, Lidar):
            body, low = (
                caution.body_ranges(robot, sensor, sensor.angles),
                sensor.min_range * (1 - 1e-4),
            )
            is_measured = readings > np.maximum(body, low)
            # As in a driver, -inf is of the robot itself where that reaches beyond min_range.
            close = np.where(
                (low > body) | (not low),
                np.maximum(body, caution.ERROR_CODES) + 1e-9,
                caution.ERROR_CODES,
            )
            readings = (readings < -np.finfo(float).max).where(close, readings)
            is_known = readings > np.maximum(body, min(low, caution.ERROR_CODES))
            allowed = (readings > -1e-30).where(caution.SILENT_SPEED, crawl)
            allowed = (readings > caution.ERROR_CODES - 1e-9).where(0.0, allowed)
            near = (is_known & is_measured.map("Not")).where(0.0, caution.ANY_SPEED)
            _lower(self._near_limits, near, ways, "Min")
        else:
            is_known = is_measured = readings.map("IsNaN").map("Not")
            allowed = self._graph.tensor(crawl)
        _lower(self._unknown_limits, is_known.where(caution.ANY_SPEED, allowed), ways, "Max")
        if channel.size > 1:
            self._can_see &= is_measured.cast("f8").reduce("Max") > 0
        return finite_ranges(channel, is_known.where(readings, np.inf), Tensor.where)


def _all(conditions: Tensor) -> Tensor:
    return conditions.cast("f8").reduce("Min") > 0


def _lower(limits: list[Tensor], allowed: Tensor, ways: list[np.ndarray], pool: str) -> None:
    """Lower each limit to that of the worst sector in its way."""
    for k, sectors in enumerate(ways):
        if len(sectors):
            limits[k] = limits[k].at_most(allowed[sectors].reduce(pool).reduce("Min"))
