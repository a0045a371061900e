"""The whole picture: the arena, its panels, a line of metrics and a scale bar."""

import math
from collections.abc import Sequence

import numpy as np
import pygame

from ..core import colours
from ..core.batch import Batch
from ..core.drawing import Panel
from ..maps.layout import Bounds, Layout
from ..sim.chassis import STEP_SECONDS
from .canvas import OVERSAMPLING, Canvas
from .painter import draw_layout, draw_world

# In pixels of the final picture.
_LARGEST_ARENA = (900, 560)
_WIDEST_PICTURE = 1400
_NARROWEST_PICTURE = 600
_OUTER_WALL = 7
_MARGIN = 14
_TITLE = 24
_FOOTER = 34
_SIDE_WIDTH = 340
_SHORTEST_SIDE_PANEL = 150


class Renderer:
    """Draws the worlds of a batch. It needs no display."""

    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        self._backdrop: tuple[Layout, pygame.Surface] | None = None

    def draw(self, w: int, agent_panels: Sequence[Panel] = ()) -> np.ndarray:
        """Return a world's picture as (height, width, 3) bytes, both even for video encoders."""
        layout = self._batch.layout(w)
        task_panels = self._batch.task.arena_panels(self._batch.world(w))
        side_panels = [panel for panel in agent_panels if not panel.on_arena]
        # A video's frames must have one size, and the maps of a set need not.
        sampler, copies = self._batch.sampler, 1 + len(task_panels)
        is_set = sampler.has_users_maps and len(sampler.layouts.names) > 1
        (arena_width, arena_height), bounds = _fit_arena(layout.bounds, copies, is_set)
        side_left = _MARGIN + (arena_width + _MARGIN) * (1 + len(task_panels))
        width = max(side_left + bool(side_panels) * (_SIDE_WIDTH + _MARGIN), _NARROWEST_PICTURE)
        body = max(_TITLE + arena_height, _SHORTEST_SIDE_PANEL * len(side_panels))
        page = _Page(width + width % 2, body + body % 2 + _MARGIN // 2 + _FOOTER + 1)

        left = _MARGIN
        arena = page.box(self._batch.entry.name, left, 0, arena_width, arena_height, bounds)
        self._lay_backdrop(arena, layout)
        draw_world(arena, self._batch, w, [panel for panel in agent_panels if panel.on_arena])
        for panel in task_panels:
            left += arena_width + _MARGIN
            panel.draw(page.box(panel.title, left, 0, arena_width, arena_height, bounds))
        for i, panel in enumerate(side_panels):
            height = body // len(side_panels)
            size = (_SIDE_WIDTH, height - _TITLE)
            inner = _padded(panel.bounds, *size) if panel.bounds else (0.0, 0.0, 1.0, 1.0)
            panel.draw(page.box(panel.title, side_left, i * height, *size, inner))
        page.scale_bar(_MARGIN + arena_width, arena.pixel)
        page.metrics(self._metrics(w))
        return page.finished()

    def _lay_backdrop(self, arena: Canvas, layout: Layout) -> None:
        if self._backdrop is None or self._backdrop[0] is not layout:
            draw_layout(arena, layout)
            self._backdrop = (layout, arena.surface.copy())
        arena.surface.blit(self._backdrop[1], (0, 0))

    def _metrics(self, w: int) -> list[tuple[str, str]]:
        batch = self._batch
        info, result = batch.info(w), batch.results[w]
        names = batch.task.metrics_in_picture or batch.task.metrics
        line = [("time", f"{result['steps'] * STEP_SECONDS:.1f} s")]
        for name in (*names, "collisions"):
            value = info[name]
            digits = 2 if isinstance(value, float) and abs(value) < 10 else 0
            line.append((name.replace("_", " "), f"{value:.{digits}f}"))
        return [*line, ("return", f"{result['episode_return']:.1f}")]


class _Page:
    """A blank picture. Its own canvas is in pixels, with y = 0 at the top and falling."""

    def __init__(self, width: int, height: int) -> None:
        self._size = (width, height)
        self._surface = pygame.Surface((width * OVERSAMPLING, height * OVERSAMPLING), depth=32)
        self._surface.fill(colours.PAPER)
        self._canvas = Canvas(self._surface, (0, -height, width, 0))

    def box(
        self, title: str, left: int, top: int, width: int, height: int, bounds: Bounds
    ) -> Canvas:
        top += _MARGIN // 2
        self._canvas.text((left, -top - _TITLE / 2), title, colours.INK, 14)
        area = [OVERSAMPLING * n for n in (left, top + _TITLE, width, height)]
        surface = self._surface.subsurface(area)
        surface.fill(colours.FLOOR)
        return Canvas(surface, bounds)

    def scale_bar(self, right: int, metres_a_pixel: float) -> None:
        """Draw a round length of up to 110 pixels, above the arena's right edge."""
        longest = 110 * metres_a_pixel
        unit = 10 ** math.floor(math.log10(longest))
        metres = max(step * unit for step in (1, 2, 5) if step * unit <= longest)
        left, y = right - metres / metres_a_pixel, -(_MARGIN + _TITLE) / 2 - 2
        self._canvas.line([(left, y + 4), (left, y), (right, y), (right, y + 4)], colours.INK, 1.5)
        self._canvas.text((left - 6, y + 2), f"{metres:g} m", colours.INK, 12, "midright")

    def metrics(self, line: list[tuple[str, str]]) -> None:
        canvas, x, y = self._canvas, float(_MARGIN), _FOOTER / 2 - self._size[1]
        for name, value in line:
            x += canvas.text((x, y), f"{name} ", colours.MUTED)
            # Slots widen in steps, so that the line does not shake as its numbers change.
            x += 16 * math.ceil(canvas.text((x, y), value) / 16) + 10

    def finished(self) -> np.ndarray:
        small = pygame.transform.smoothscale(self._surface, self._size)
        pixels = np.frombuffer(bytearray(pygame.image.tobytes(small, "RGB")), np.uint8)
        return pixels.reshape(self._size[1], self._size[0], 3)


def _fit_arena(
    bounds: Bounds, copies: int, is_largest: bool = False
) -> tuple[tuple[int, int], Bounds]:
    """Return the arena's size in pixels, and its bounds with the outer wall."""
    x0, y0, x1, y1 = bounds
    widest = min(_LARGEST_ARENA[0], _WIDEST_PICTURE // copies)
    scale = min(widest / (x1 - x0), _LARGEST_ARENA[1] / (y1 - y0))
    size = (round((x1 - x0) * scale) + 2 * _OUTER_WALL, round((y1 - y0) * scale) + 2 * _OUTER_WALL)
    if is_largest:
        size = (widest + 2 * _OUTER_WALL, _LARGEST_ARENA[1] + 2 * _OUTER_WALL)
    wall = _OUTER_WALL / scale
    return size, _padded((x0 - wall, y0 - wall, x1 + wall, y1 + wall), *size)


def _padded(bounds: Bounds, width: int, height: int) -> Bounds:
    """Widen bounds about their middle to the shape of a box, so that they are drawn to scale."""
    x0, y0, x1, y1 = bounds
    units_a_pixel = max((x1 - x0) / width, (y1 - y0) / height)
    pad_x, pad_y = (width * units_a_pixel - (x1 - x0)) / 2, (height * units_a_pixel - (y1 - y0)) / 2
    return x0 - pad_x, y0 - pad_y, x1 + pad_x, y1 + pad_y
