"""`ethogym export`: the whole file, from readings in SI units to the command."""

import json
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import onnx
from onnx import helper, numpy_helper

from ...controllers.core.agent import Agent
from ...controllers.policies.graph import Graph, Memory
from ...envs.sim.chassis import STEP_SECONDS
from ...utils.errors import InputError
from ...utils.files import replacing
from .policies import NOISE, action_of
from .readings import Readings

VERSION, METADATA_KEY = 1, "ethogym"
_OPSET, _IR_VERSION = 18, 8
_ACTION, _COMMAND = "action", "command"


def export(agent: Agent, name: str, path: Path, drives_wheels: bool) -> dict[str, Any]:
    """Write an agent of one robot, and return the description that is in the file."""
    spec, graph = agent.agent_spec, Graph()
    for taken in {NOISE, Memory.NAME, Memory.NEXT, _ACTION, _COMMAND} & spec.sensors.slices.keys():
        raise InputError(f"The file needs the name {taken!r} for itself. Rename that sensor.")
    readings, memory = Readings(graph, spec), Memory(graph)
    action = action_of(agent, name, readings.observed, memory)
    kind = "i8" if spec.is_discrete else "f4"
    graph.output(_ACTION, action, spec.action_size, kind, about="The action of the environment.")
    if drives_wheels:
        about = "The speed in m/s, and the turn rate in rad/s, which is positive to the left."
        graph.output(_COMMAND, readings.command(action), 2, about=about)
    memory.declare(readings.is_sound)
    description = {
        "version": VERSION,
        "task": spec.task_id,
        "robot": spec.robot.description(),
        "step_seconds": STEP_SECONDS,
        **graph.descriptions,
    }
    model = _model(graph)
    model.producer_name, model.producer_version = "ethogym", metadata.version("ethogym")
    model.doc_string = f"One robot's policy for {spec.task_id}. Run it every {STEP_SECONDS} s."
    helper.set_model_props(model, {METADATA_KEY: json.dumps(description)})
    onnx.checker.check_model(model, full_check=True)
    with replacing(path) as draft:
        draft.write_bytes(model.SerializeToString())
    return description


def _model(graph: Graph) -> onnx.ModelProto:
    def typed(value: Any) -> Any:
        return helper.np_dtype_to_tensor_dtype(value) if isinstance(value, np.dtype) else value

    nodes = [
        helper.make_node(op, inputs, [output], **{k: typed(v) for k, v in attributes.items()})
        for op, inputs, output, attributes in graph.nodes
    ]
    inputs, outputs = (
        [
            helper.make_tensor_value_info(
                name, typed(np.dtype(it["type"])), [it["size"]], it["about"]
            )
            for name, it in graph.descriptions[end].items()
        ]
        for end in ("inputs", "outputs")
    )
    constants = [numpy_helper.from_array(array, name) for name, array in graph.constants.items()]
    return helper.make_model(
        helper.make_graph(nodes, "policy", inputs, outputs, constants),
        opset_imports=[helper.make_opsetid("", _OPSET)],
        ir_version=_IR_VERSION,
    )
