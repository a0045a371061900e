"""Drawing in a task's own coordinates, on part of a pygame surface."""

import functools
import importlib.util
import math
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pygame
from numpy.typing import ArrayLike

from ..core.colours import INK, Colour
from ..core.drawing import Point

OVERSAMPLING = 2
"""Everything is drawn this much larger and scaled down, which anti-aliases all of it alike."""


class Canvas:
    """Positions are in the coordinates of `bounds`, y up. Widths and text sizes are in pixels."""

    def __init__(self, surface: pygame.Surface, bounds: tuple[float, float, float, float]) -> None:
        self.surface = surface
        self.bounds = x0, y0, x1, y1 = bounds
        self._origin = np.array([x0, y1])
        self._scale = np.array(surface.get_size()) / (x1 - x0, y0 - y1)
        self.pixel: float = OVERSAMPLING / self._scale[0]
        """The width of one pixel of the final picture, in this canvas's units."""

    def _pixels(self, points: ArrayLike) -> np.ndarray:
        return (np.asarray(points, float) - self._origin) * self._scale

    def _paint(
        self,
        pixels: np.ndarray,
        margin: float,
        colour: Colour,
        draw: Callable[[pygame.Surface, list[list[float]]], object],
    ) -> None:
        """pygame's shapes do not blend, so a see-through one is drawn apart and laid on top."""
        _check_scale(colour)
        if len(colour) == 3:
            draw(self.surface, pixels.tolist())
            return
        low, high = np.floor(pixels.min(axis=0) - margin), np.ceil(pixels.max(axis=0) + margin)
        area = pygame.Rect(low.tolist(), (high - low + 1).tolist()).clip(self.surface.get_rect())
        layer = pygame.Surface(area.size, pygame.SRCALPHA)
        draw(layer, (pixels - area.topleft).tolist())
        self.surface.blit(layer, area)

    def polygon(self, corners: ArrayLike, colour: Colour) -> None:
        """Fill a polygon."""
        pixels = self._pixels(corners).round()
        self._paint(pixels, 0, colour, lambda on, at: pygame.draw.polygon(on, colour, at))

    def box(self, x0: float, y0: float, x1: float, y1: float, colour: Colour) -> None:
        """Fill a rectangle."""
        self.polygon([(x0, y0), (x1, y0), (x1, y1), (x0, y1)], colour)

    def line(self, points: ArrayLike, colour: Colour, width: float = 1.0) -> None:
        """Draw a line through the points."""
        pixels, thick = self._pixels(points), max(round(width * OVERSAMPLING), 1)
        if len(pixels) > 1:
            self._paint(
                pixels,
                thick,
                colour,
                lambda on, at: pygame.draw.lines(on, colour, False, at, thick),
            )

    def strokes(self, starts: ArrayLike, ends: ArrayLike, colour: Colour, width: float = 1) -> None:
        """Draw separate straight lines, each from a start to its end."""
        thick = max(round(width * OVERSAMPLING), 1)

        def draw(surface: pygame.Surface, points: list[list[float]]) -> None:
            half = len(points) // 2
            for start, end in zip(points[:half], points[half:], strict=True):
                pygame.draw.line(surface, colour, start, end, thick)

        pixels = np.concatenate([self._pixels(starts), self._pixels(ends)])
        if len(pixels):
            self._paint(pixels, thick, colour, draw)

    def disc(self, centre: Point, radius: float, colour: Colour, outline: float = 0.0) -> None:
        """Fill a circle, or with an `outline` width draw its edge alone."""
        size, thick = radius * self._scale[0], math.ceil(outline * OVERSAMPLING)
        self._paint(
            self._pixels(centre)[None],
            size + 2,
            colour,
            lambda on, at: pygame.draw.aacircle(on, colour, at[0], size, thick),
        )

    def image(self, colours: np.ndarray, bounds: tuple[float, float, float, float]) -> None:
        """Draw (rows, columns, 3 or 4) bytes as cells, with row 0 at the bottom."""
        x0, y0, x1, y1 = bounds
        top_left, bottom_right = self._pixels([(x0, y1), (x1, y0)]).round()
        cells = np.ascontiguousarray(colours[::-1], np.uint8)
        size = (cells.shape[1], cells.shape[0])
        picture = pygame.image.frombytes(
            cells.tobytes(), size, "RGBA" if cells.shape[2] == 4 else "RGB"
        )
        scaled = pygame.transform.scale(picture, (bottom_right - top_left).tolist())
        self.surface.blit(scaled, top_left.tolist())

    def text(
        self, at: Point, words: str, colour: Colour = INK, size: int = 13, anchor: str = "midleft"
    ) -> float:
        """Write a line, with an `anchor` of pygame's Rect at the point. Return its width."""
        _check_scale(colour)
        label = _label(str(words), tuple(pygame.Color(colour)), size)
        self.surface.blit(label, label.get_rect(**{anchor: self._pixels(at).tolist()}))
        return label.get_width() / self._scale[0]


def _check_scale(colour: Colour) -> None:
    """Matplotlib's colours would come out black."""
    if any(isinstance(part, float) for part in colour) and 0 < max(colour[:3]) <= 1:
        warnings.warn("A colour runs from 0 to 255, not from 0 to 1.", stacklevel=1)


@functools.lru_cache(maxsize=512)
def _label(words: str, colour: Colour, size: int) -> pygame.Surface:
    """Finished labels are cached and fonts are not, since anyone's `pygame.quit` ruins a font."""
    if not pygame.font.get_init():
        pygame.font.init()
    return pygame.font.Font(_font_file(), size * OVERSAMPLING).render(words, True, colour)


@functools.cache
def _font_file() -> Path | None:
    """Matplotlib's DejaVu Sans, so that pictures match plots, found without importing it."""
    package = importlib.util.find_spec("matplotlib")
    if package is None or package.origin is None:
        return None
    path = Path(package.origin).parent / "mpl-data/fonts/ttf/DejaVuSans.ttf"
    return path if path.is_file() else None
