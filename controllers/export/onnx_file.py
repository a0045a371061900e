"""`ethogym export`: the whole file, from readings in SI units to the command."""

import json
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import onnx

from ...envs.core.agent_spec import AgentSpec
from ...envs.core.twist import TWIST, WHEELS
from ...envs.robots.channels import Channel
from ...envs.robots.lidar import Lidar
from ...envs.sim.drive import STEP_SECONDS
from ...envs.utils.errors import InputError
from ...envs.utils.files import replacing
from ..agent import Agent
from ..drivers.base import command_matrix
from .graph import Graph, Memory, Tensor
from .policies import NOISE, action_of

VERSION, METADATA_KEY = 1, "ethogym"
_ACTION, _COMMAND = "action", "command"


def export(agent: Agent, name: str, path: Path, drives_wheels: bool) -> dict[str, Any]:
    """Write an agent of one robot, and return the description that is in the file."""
    spec, graph = agent.agent_spec, Graph()
    for taken in {NOISE, Memory.NAME, Memory.NEXT, _ACTION, _COMMAND} & spec.sensors.slices.keys():
        raise InputError(f"The file needs the name {taken!r} for itself. Rename that sensor.")
    observed = graph.join([_scaled(graph, spec, channel) for channel in spec.sensors.channels])
    memory = Memory(graph)
    action = action_of(agent, name, observed, memory)
    kind = "i8" if spec.is_discrete else "f4"
    graph.output(_ACTION, action, spec.action_size, kind, about="The action of the environment.")
    if drives_wheels and spec.action_names in (WHEELS, TWIST):
        about = "The speed in m/s, and the turn rate in rad/s, which is positive to the left."
        graph.output(_COMMAND, action @ command_matrix(spec), 2, about=about)
    memory.declare()
    description = {
        "version": VERSION,
        "task": spec.task_id,
        "robot": spec.robot.description(),
        "step_seconds": STEP_SECONDS,
        **graph.descriptions,
    }
    model = graph.model("policy")
    model.producer_name, model.producer_version = "ethogym", metadata.version("ethogym")
    model.doc_string = f"One robot's policy for {spec.task_id}. Run it every {STEP_SECONDS} s."
    onnx.helper.set_model_props(model, {METADATA_KEY: json.dumps(description)})
    onnx.checker.check_model(model, full_check=True)
    with replacing(path) as draft:
        draft.write_bytes(model.SerializeToString())
    return description


def _scaled(graph: Graph, spec: AgentSpec, channel: Channel) -> Tensor:
    """Declare a sensor's input, and return its part of the observation."""
    at, sensor = spec.sensors.slices[channel.name], channel.sensor
    low, high, half = (
        part[at] for part in (spec.sensors.low, spec.sensors.high, spec.sensors.half_range)
    )
    about: dict[str, Any] = {"about": "Readings, in the units of the task's page."}
    about |= {"low": np.asarray(channel.low).tolist(), "high": np.asarray(channel.high).tolist()}
    about |= {"names": channel.parts} if channel.parts else {}
    if isinstance(sensor, Lidar) or channel.beams is not None:
        angles: Any = getattr(sensor, "angles", ())
        about |= {"about": "Distances in m. NaN and inf mean no echo.", "angles": list(angles)}
    readings = graph.input(channel.name, channel.size, **about)
    if channel.no_echo is not None:
        readings = (readings < np.inf).where(readings, np.resize(channel.no_echo, channel.size))
    if isinstance(sensor, Lidar) and sensor.min_range > 0:
        readings = (readings.map("Abs") > 0).where(readings, high)
    return ((readings - low) / half - 1).clip(-1, 1).rounded()
