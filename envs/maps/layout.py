"""A floor plan, and a source of floor plans."""

import functools
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...utils.errors import InputError, suggest
from ...utils.settings import checked
from ..sim.walls import NO_POSTS, Walls

Bounds = tuple[float, float, float, float]

MAX_COORDINATE = 1e7
"""In metres: far enough for a map in UTM coordinates."""
_MOST_OFFERED = 500


class Layout:
    """A floor plan in metres. It never changes, so any number of worlds can share it.

    `ethogym.load_layout` and `custom.floor_plan` return one.

    Attributes:
        name: The name of a built-in layout, or the path of its file.
        bounds: The box round the floor, as (x0, y0, x1, y1) in m.

    Example:
        >>> from ethogym import custom
        >>> layout = custom.floor_plan(size=(2, 1), boxes=[(0.9, 0, 1.1, 0.6)])
        >>> layout.bounds, layout.is_free(1.0, 0.3)
        ((0.0, 0.0, 2.0, 1.0), False)
    """

    start_area: "Layout | None" = None  # Random starts keep to its floor, such as a building.
    is_open = False  # Whether the edge of its first floor is only where the plan stops.

    def __init__(
        self,
        name: str,
        floors: Sequence[ArrayLike],
        solids: Sequence[ArrayLike] = (),
        *,
        posts: ArrayLike = NO_POSTS,
        circles: ArrayLike = NO_POSTS,
        starts: Sequence[Sequence[float]] = (),
        goals: Sequence[Sequence[float]] = (),
    ) -> None:
        """`floors` and `solids` are polygons, as (n, 2) corners in either direction.

        Solids may overlap each other and the edge of the floor. `starts` are (x, y) or
        (x, y, heading), and with `goals` (x, y) they replace the task's random choice.

        `posts` are true circles, as (x, y, radius). `circles` are those that the last solids stand
        for: the papers' tasks are released with such polygons, and a lidar sees the circles.
        """
        self.name = name
        self.floors = [np.asarray(ring, float) for ring in floors]
        self.solids = [np.asarray(ring, float) for ring in solids]
        self.starts, self.goals = starts, goals
        self.posts = np.ascontiguousarray(posts, float).reshape(-1, 3)
        self.walls = Walls(self.floors, self.solids, self.posts)
        self._circles = np.asarray(circles, float).reshape(-1, 3)
        self._rounded: Layout | None = None
        xs, ys = np.concatenate(self.floors).T.tolist()
        self.bounds: Bounds = (min(xs), min(ys), max(xs), max(ys))
        self.derived: dict[Any, Any] = {}
        """What `regions` has worked out from the walls, kept for the next episode."""

    @functools.cached_property
    def real_walls(self) -> Walls:
        """The walls, without the edge of an open world."""
        return Walls(self.floors[1:], self.solids, self.posts) if self.is_open else self.walls

    def is_free(self, x: float, y: float) -> bool:
        """Tell whether a point is on open floor.

        Args:
            x: In m, in the layout's frame.
            y: Likewise.

        Returns:
            False inside a wall or an obstacle, and outside the floor.
        """
        return self.walls.clearance(float(x), float(y), 1e-9) > 0

    def with_true_circles(self) -> "Layout":
        """Return the same plan, with posts in place of the polygons that stand for circles."""
        if len(self._circles) and self._rounded is None:
            solids, posts = self.solids[: -len(self._circles)], [*self.posts, *self._circles]
            self._rounded = Layout(
                self.name, self.floors, solids, posts=posts, starts=self.starts, goals=self.goals
            )
        return self._rounded or self

    def __repr__(self) -> str:
        return f"<Layout {self.name!r}, {len(self.walls.segments)} wall segments>"

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "derived": {}}

    def __deepcopy__(self, memo: dict[int, object]) -> "Layout":
        return self


class LayoutSource:
    """Gives each episode its layout: made by `generate`, or else one of `fixed`."""

    def __init__(
        self,
        bounds: Bounds,
        fixed: Sequence[Layout] = (),
        generate: Callable[[np.random.Generator], Layout] | None = None,
    ) -> None:
        self._bounds, self._fixed, self.generate = bounds, tuple(fixed), generate
        self.names = tuple(layout.name for layout in fixed)

    @classmethod
    def of(cls, *layouts: Layout) -> "LayoutSource":
        """Return the source that picks among layouts which have the same bounds."""
        return cls(layouts[0].bounds, layouts)

    @property
    def bounds(self) -> Bounds:
        """The box round all the layouts. A set of files must read them all to tell."""
        return self._bounds

    @property
    def fixed(self) -> tuple[Layout, ...]:
        """Each layout, unless they are generated. A set of files must read them all to tell."""
        return tuple(map(self.layout_at, range(len(self.names))))

    def layout_at(self, index: int) -> Layout:
        """Return one of the fixed layouts."""
        return self._fixed[index]

    def draw(self, rng: np.random.Generator) -> Layout:
        """Return the layout of a new episode."""
        if self.generate is not None:
            return self.generate(rng)
        return self.layout_at(int(rng.integers(len(self.names))))

    def chosen(self, key: object) -> Layout:
        """Return the fixed layout that has an index, a name, a path, a file name or a stem."""
        what = "The reset option layout"
        if not isinstance(key, str | os.PathLike):
            return self.layout_at(checked(what, key, int | str, 0, len(self.names) - 1))
        text = os.fspath(key)
        if self.names.count(text) == 1:
            return self.layout_at(self.names.index(text))
        paths = [Path(name) for name in self.names]
        found = [i for i, path in enumerate(paths) if text in (path.name, path.stem)]
        if not found:
            wanted = os.path.realpath(Path(text).expanduser())
            found = [i for i, path in enumerate(paths) if os.path.realpath(path) == wanted][:1]
        if len(found) > 1:
            raise InputError(
                f"{what} is {text!r}, which fits both {paths[found[0]]} and {paths[found[1]]}. "
                "Give its path or its index."
            )
        if not found:
            hint = suggest(text, (path.stem for path in paths[:_MOST_OFFERED]))
            raise InputError(f"{what} is {text!r}, which is not among this task's maps. {hint}")
        return self.layout_at(found[0])


class LazyBounds:
    """Stands for a source's bounds, which are worked out only if a sensor looks at them."""

    def __init__(self, source: LayoutSource) -> None:
        self._source = source

    def __getitem__(self, index: Any) -> Any:
        return self._source.bounds[index]


NamedLayouts = Mapping[str, Callable[[], LayoutSource]]
