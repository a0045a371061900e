"""Describing an ONNX graph with arithmetic that reads like NumPy's. It computes in float64.

The description is plain data, so only the writer of the file needs the package onnx.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np


class Node(NamedTuple):
    """One ONNX operator. An attribute that names a type is a NumPy dtype."""

    op: str
    inputs: list[str]
    output: str
    attributes: dict[str, Any]


def _binary(op: str, is_reflected: bool = False) -> Callable[["Tensor", Any], "Tensor"]:
    def method(self: "Tensor", other: Any) -> "Tensor":
        return self.graph.op(op, *((other, self) if is_reflected else (self, other)))

    return method


class Tensor:
    """A value in a graph."""

    __array_ufunc__ = None  # An array on the left then leaves the operator to us.

    def __init__(self, graph: "Graph", name: str) -> None:
        self.graph, self.name = graph, name

    __add__, __radd__ = _binary("Add"), _binary("Add", True)
    __sub__, __rsub__ = _binary("Sub"), _binary("Sub", True)
    __mul__, __rmul__ = _binary("Mul"), _binary("Mul", True)
    __truediv__, __rtruediv__ = _binary("Div"), _binary("Div", True)
    __lt__, __gt__, __and__ = _binary("Less"), _binary("Greater"), _binary("And")
    __matmul__, at_least, at_most = _binary("MatMul"), _binary("Max"), _binary("Min")

    def __abs__(self) -> "Tensor":
        return self.map("Abs")

    def __getitem__(self, index: Any) -> "Tensor":
        return self.graph.op("Gather", self, index if isinstance(index, Tensor) else ints(index))

    def map(self, op: str, **attributes: Any) -> "Tensor":
        """Return an operator's result for this alone."""
        return self.graph.op(op, self, **attributes)

    def clip(self, low: Any, high: Any) -> "Tensor":
        """Return it within limits."""
        return self.at_least(low).at_most(high)

    def cast(self, kind: Any) -> "Tensor":
        """Return it as another NumPy type."""
        return self.map("Cast", to=np.dtype(kind))

    def rounded(self) -> "Tensor":
        """Return it as an agent's float32 array would hold it."""
        return self.cast("f4").cast("f8")

    def reshape(self, *shape: int) -> "Tensor":
        """Return it in another shape."""
        return self.graph.op("Reshape", self, ints(shape))

    def reduce(self, op: str) -> "Tensor":
        """Return the Min, Max or Sum along the last axis."""
        return self.graph.op(f"Reduce{op}", self, ints([-1]), keepdims=0)

    def where(self, yes: Any, no: Any) -> "Tensor":
        """Choose by this condition."""
        return self.graph.op("Where", self, yes, no)


def ints(values: Any) -> np.ndarray:
    """Return a constant that stays int64 in a graph."""
    return np.array(values, np.int64)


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


class Graph:
    """The nodes so far, and a description of each input and output."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self.constants: dict[str, np.ndarray] = {}
        self.descriptions: dict[str, dict[str, dict[str, Any]]] = {"inputs": {}, "outputs": {}}

    def tensor(self, value: Any) -> Tensor:
        """Return a tensor as it is, and anything else as a constant."""
        if isinstance(value, Tensor):
            return value
        is_index = isinstance(value, np.ndarray) and value.dtype == np.int64
        name = f"/constant{len(self.constants)}"
        self.constants[name] = np.array(value, np.int64 if is_index else np.float64)
        return Tensor(self, name)

    def op(self, op: str, *inputs: Any, **attributes: Any) -> Tensor:
        """Add a node with one result."""
        names, name = [self.tensor(value).name for value in inputs], f"/{op}{len(self.nodes)}"
        self.nodes.append(Node(op, names, name, attributes))
        return Tensor(self, name)

    def join(self, parts: Sequence[Any]) -> Tensor:
        """Return all the numbers of some parts as one row."""
        return self.op("Concat", *(self.tensor(part).reshape(-1) for part in parts), axis=0)

    def input(self, name: str, size: int, **about: Any) -> Tensor:
        """Declare a row of float32 that the caller gives."""
        self.descriptions["inputs"][name] = {"size": size, "type": "float32", **about}
        return Tensor(self, name).cast("f8")

    def output(self, name: str, value: Tensor, size: int, kind: str = "f4", **about: Any) -> None:
        """Declare a row that the caller gets."""
        self.descriptions["outputs"][name] = {"size": size, "type": np.dtype(kind).name, **about}
        self.nodes.append(Node("Identity", [value.reshape(size).cast(kind).name], name, {}))


class Memory:
    """A policy's recurrent state, as one input and one output. It begins as zeros."""

    NAME, NEXT = "state", "next_state"

    def __init__(self, graph: Graph) -> None:
        self._graph, self.size = graph, 0
        self._whole = Tensor(graph, self.NAME).cast("f8")
        self._parts: dict[str, list[int]] = {}
        self._olds: dict[str, Tensor] = {}
        self._news: dict[str, Tensor] = {}
        self.when: Tensor | None = None
        """While this is set, `write` takes effect only where it holds."""

    def read(self, name: str, size: int) -> Tensor:
        """Reserve a part, and return what it held."""
        self._parts[name] = [self.size, self.size + size]
        ends = (ints([end]) for end in self._parts[name])
        self._olds[name], self.size = self._graph.op("Slice", self._whole, *ends), self.size + size
        return self._olds[name]

    def write(self, name: str, value: Tensor) -> Tensor:
        """Give a part its next value, and return that."""
        value = value.reshape(-1)
        self._news[name] = value if self.when is None else self.when.where(value, self._olds[name])
        return self._news[name]

    def declare(self, is_sound: Tensor) -> None:
        """Add the input and the output, which stays as it was unless the readings are sound.

        A policy with no memory has one number that stays 0.
        """
        if not self.size:
            self.write("nothing", self.read("nothing", 1))
        about = f"Zeros as an episode begins, and then the last {self.NEXT}."
        self._graph.input(self.NAME, self.size, about=about, parts=self._parts)
        whole = self._graph.join([self._news[name] for name in self._parts])
        whole = is_sound.where(whole, self._whole)
        self._graph.output(self.NEXT, whole, self.size, about=f"The next step's {self.NAME}.")
