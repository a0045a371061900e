"""Deciding which pixels of a picture are floor, and saying so where that is a guess."""

import math
import re
import warnings
from pathlib import Path

import numpy as np
from PIL import ImageColor
from scipy import ndimage

from ....utils.errors import InputError
from . import colour_clusters as clusters
from .colour_clusters import SAME_COLOUR, WHITE, Colour, Mark, name_of

AUTO = "auto"
UNKNOWN_GREY = 205
"""What ROS's map savers write for space that was never seen."""

_LIGHT, _TRANSPARENT = "light", "transparent"
_MOST_COLOURS = 16
_MID_GREY = 128
# Ink this dark on a floor this light is cut at mid grey, whatever their exact shades.
_DARK_INK, _LIGHT_FLOOR = 100, 160
_NEAR_WHITE = 230
# In metres. Light lines up to the first width are walls, and beyond the second they are corridors.
_THIN_WALL, _THICK_WALL = 0.25, 0.5
# In pixels: graph paper, and the lines of dimensions.
_HAIRLINE = 2.2
# The distance from the floor's colour at which a stroke is plainly meant to be seen.
_BOLD = 100


def drawing_floor(
    path: Path, picture: np.ndarray, resolution: float, floor_colour: str, grey_is_unknown: bool
) -> np.ndarray:
    """Return where an RGBA picture is floor, by its own colours or by `floor_colour`."""
    opacity = picture[..., 3]
    if floor_colour.strip().lower() == _LIGHT:
        return _is_light(picture) & ~(_saved_unknown(picture) & grey_is_unknown)
    if floor_colour != AUTO:
        return _named_floor(path, picture, floor_colour)

    is_seen = np.ones_like(opacity, bool)
    if (opacity < _MID_GREY).any() and (opacity >= _MID_GREY).any():
        role = _role_of_white(path, picture, resolution)
        if role == "wall":
            return opacity < _MID_GREY
        if role == "floor":
            is_seen = opacity >= _MID_GREY
    pixels = _composited(picture, WHITE)
    if 0 < (top := int(pixels.max())) < 32:
        # A mask of 0 and 1, or twelve bits stored in sixteen.
        pixels = pixels * np.uint8(255 // top)
        picture = np.dstack([pixels, opacity])
    noise = clusters.noise_of(pixels)
    floor, doubt = _floor_colour(pixels, noise, resolution)
    if doubt:
        _warn(path, doubt)
    free = _free_of(path, picture, pixels, floor, noise, grey_is_unknown) & is_seen
    main = clusters.main_colour(pixels)
    if not clusters.is_neutral(main) and not free[clusters.distance_to(pixels, [main]) <= 1].any():
        _warn(path, f"its main colour is read as wall. If it is floor, {_advice(main)}")
    return free


def without_unknown(
    path: Path, picture: np.ndarray, free: np.ndarray, resolution: float, negate: bool
) -> np.ndarray:
    """Return a ROS map's free cells, less an unknown grey that its thresholds let through."""
    pixels = 255 - picture[..., :3] if negate else picture[..., :3]
    free = free & (clusters.grey_of(picture) != UNKNOWN_GREY)
    if not free.any():
        return free
    noise = clusters.noise_of(pixels)
    floor, doubt = _floor_colour(pixels, noise, resolution)
    if np.mean(floor) < _MID_GREY and not doubt and clusters.border_share(free) > 0.5:
        _warn(path, f"only thin lines are free. If they are the walls, set negate: {1 - negate}.")
    if np.mean(floor) < _NEAR_WHITE:
        return free
    depth = clusters.distance_to(pixels, [floor, WHITE])
    faintest = max(SAME_COLOUR, 4 * noise)
    if not (free & (depth > faintest)).any():
        return free
    is_light = clusters.grey_of(pixels) >= _MID_GREY
    for mark in clusters.marks_of(pixels, depth, is_light, faintest, noise):
        if free[mark.crest].mean() < 0.02 or not mark.is_flat:
            continue
        if _is_unknown(mark, free):
            free = free & ~mark.cells
        elif free[mark.crest].mean() > 0.5 and clusters.width_of(mark.cells) > _HAIRLINE:
            ours, theirs = (tuple(abs(255 * negate - c) for c in x) for x in (floor, mark.colour))
            _warn(
                path,
                f"free_thresh makes the colour {name_of(theirs)} floor. If it is wall or unknown, "
                f"{_advice(ours)} To follow the file without this warning, set "
                "grey_is_unknown=False.",
            )
    return free


def _warn(path: Path, doubt: str) -> None:
    warnings.warn(f"{path}: {doubt} `ethogym map` draws what was read.", stacklevel=2)


def _advice(*colours: Colour) -> str:
    return f"set floor_colour='{','.join(map(name_of, colours))}'."


def _composited(picture: np.ndarray, backdrop: Colour) -> np.ndarray:
    pixels, see_through = picture[..., :3], picture[..., 3] < 255
    if not see_through.any():
        return pixels
    pixels, share = pixels.copy(), picture[see_through, 3:] / np.float32(255)
    pixels[see_through] = (
        pixels[see_through] * share + np.array(backdrop, np.float32) * (1 - share)
    ).round()
    return pixels


def _is_light(picture: np.ndarray) -> np.ndarray:
    darkness = (255 - clusters.grey_of(picture)) * (picture[..., 3] / np.float32(255))
    return 255 - darkness >= _MID_GREY


def _saved_unknown(picture: np.ndarray) -> np.ndarray:
    """A saved ROS map has hardly any other greys. In a drawing, 205 is just a soft edge."""
    grey = clusters.grey_of(picture)
    is_unknown = grey == UNKNOWN_GREY
    return is_unknown & (2 * is_unknown.sum() > ((grey > 0) & (grey < 254)).sum())


def _is_savers_grey(colour: Colour) -> bool:
    return all(abs(channel - UNKNOWN_GREY) <= 5 for channel in colour)


def _role_of_white(path: Path, picture: np.ndarray, resolution: float) -> str:
    """Tell whether white on a transparent picture is "wall", "floor", or "nothing" of its own."""
    opaque = picture[..., 3] >= _MID_GREY
    white = opaque & (picture[..., :3].min(axis=-1) >= _NEAR_WHITE)
    is_main = 2 * np.count_nonzero(white) > np.count_nonzero(opaque)
    if not is_main and not clusters.is_significant(ndimage.minimum_filter(white, 3)):
        return "nothing"
    share = white[clusters.bounding_box(opaque)].mean()
    width = clusters.width_of(white) * resolution
    is_line_art = is_main and _is_line_art(white)
    if is_line_art and (width <= _THICK_WALL or clusters.border_share(white) > 0.5):
        return "wall"
    if is_main or share > 0.4:
        if is_line_art:
            _warn(
                path, f"white is read as floor. If it is wall, set floor_colour={_TRANSPARENT!r}."
            )
        return "floor"
    _warn(
        path,
        "both white and transparent parts are read as floor. Set floor_colour to 'white', "
        f"{_TRANSPARENT!r} or 'white,{_TRANSPARENT}' to say which are.",
    )
    return "nothing"


def _is_line_art(cells: np.ndarray, spacing: float = 2.5) -> bool:
    """Tell whether a shape is lines, as walls are, with spaces `spacing` times as wide."""
    cells = cells[clusters.bounding_box(cells)]
    if min(cells.shape) < 16 or cells.mean() > 1 / spacing:
        return False
    return clusters.width_of(~cells) > spacing * clusters.width_of(cells)


def _floor_colour(pixels: np.ndarray, noise: float, resolution: float) -> tuple[Colour, str]:
    """Return the lightest colour that is more than lines, and any doubt about it."""
    grey, floor, doubt = clusters.grey_of(pixels), clusters.main_colour(pixels), ""
    while clusters.is_significant(lighter := grey > np.mean(floor) + max(SAME_COLOUR, 3 * noise)):
        colour = clusters.main_colour(pixels[lighter])
        cells = grey > (np.mean(floor) + np.mean(colour)) / 2
        width = clusters.width_of(cells)
        as_floor = (
            f"the light lines are read as floor. If they are walls, {_advice(floor)} "
            f"If they are floor, {_advice(colour)}"
        )
        other_ink = clusters.distance_to(pixels, [floor, colour]) > 50
        is_outlined = clusters.is_significant(other_ink & ~cells) and (
            width * resolution > _THIN_WALL or 2 * other_ink.sum() > cells.sum()
        )
        if noise and max(np.subtract(colour, floor)) < 3 * SAME_COLOUR + 3 * noise:
            pass  # The same paper, in better light.
        elif is_outlined:
            # The walls have a third colour, so this is floor, unless it is only their halo.
            is_saved_map = _is_savers_grey(floor) and min(colour) >= 250
            if width <= _HAIRLINE and _is_line_art(cells) and not is_saved_map:
                break
        elif _is_line_art(cells):
            if clusters.border_share(cells) > 0.5:
                return floor, ""
            metres, box = width * resolution, cells[clusters.bounding_box(cells)]
            # An outer wall runs round the box that holds it. Corridors only touch that box.
            is_enclosure = clusters.border_share(box) > 0.5 or _encloses(box)
            if metres <= _THIN_WALL or (metres <= _THICK_WALL and is_enclosure):
                return floor, (
                    f"the light lines are read as walls. If they are floor, {_advice(colour)} "
                    f"If they are walls, {_advice(floor)}"
                )
            if metres <= _THICK_WALL or (is_enclosure and box.mean() < 0.25):
                doubt = as_floor
        elif width * resolution <= _THICK_WALL and _is_line_art(cells, spacing=1.2):
            doubt = as_floor
        floor = colour
    return floor, doubt


def _encloses(cells: np.ndarray) -> bool:
    """Tell whether a shape shuts in more space than it takes up."""
    spaces, _ = ndimage.label(np.pad(~cells, 1, constant_values=True))
    return bool(np.count_nonzero(spaces > 1) > np.count_nonzero(cells))


def _faintest(contrast: int, noise: float) -> float:
    """Return the distance from the floor's colour up to which a pixel is floor for certain."""
    return max(3, min(SAME_COLOUR, contrast / 4), 4 * noise)


def _free_of(
    path: Path,
    picture: np.ndarray,
    pixels: np.ndarray,
    floor: Colour,
    noise: float,
    grey_is_unknown: bool,
) -> np.ndarray:
    """Return the floor: what is neither the boldest ink, nor a lighter mark that seems solid."""
    darkest = 255 - clusters.robust_max((255 - clusters.grey_of(pixels)).astype(np.uint8))
    is_dark_on_light = darkest <= _DARK_INK and np.mean(floor) >= _LIGHT_FLOOR
    depth = clusters.distance_to(pixels, [floor, WHITE] if is_dark_on_light else [floor])
    contrast = clusters.robust_max(depth)
    faintest = _faintest(contrast, noise)
    unknown = _saved_unknown(picture)
    if contrast <= faintest:
        return _is_light(picture) & ~(unknown & grey_is_unknown)
    free = _is_light(picture) if is_dark_on_light else depth <= max(contrast // 2, faintest)
    undecided = free
    if np.mean(floor) > UNKNOWN_GREY + SAME_COLOUR:
        free = free & ~unknown if grey_is_unknown else free | unknown
    elif floor == (UNKNOWN_GREY,) * 3 and grey_is_unknown:
        _warn(
            path, f"grey 205, which means unknown in ROS, is read as floor. If so, {_advice(floor)}"
        )

    if not (free & (depth > faintest)).any():
        return free
    guesses: dict[bool, list[Colour]] = {True: [], False: []}
    for mark in clusters.marks_of(pixels, depth, undecided, faintest, noise):
        if clusters.is_neutral(mark.colour) and is_dark_on_light and not grey_is_unknown:
            continue
        is_solid, is_sure = _judge(mark, free & (depth <= faintest))
        if is_solid:
            free = free & ~mark.cells
        if not is_sure and not unknown[mark.crest].all():
            guesses[is_solid].append(mark.colour)
    if solid_or_not := [*guesses[True], *guesses[False]]:
        readings = [
            f"{' and '.join(map(name_of, guesses[is_solid]))} as {noun}"
            for is_solid, noun in ((True, "wall"), (False, "floor"))
            if guesses[is_solid]
        ]
        _warn(
            path,
            f"some colours could be floor or wall. It reads {', and '.join(readings)}. To make "
            f"them wall, {_advice(floor)} To make them floor, {_advice(floor, *solid_or_not)}",
        )
    return free


def _is_unknown(mark: Mark, floor: np.ndarray) -> bool:
    """Tell whether a mark is plainly a SLAM map's unseen space: a flat grey round what was seen."""
    if not (mark.is_flat and clusters.is_neutral(mark.colour)):
        return False
    if clusters.width_of(mark.cells) <= _HAIRLINE:
        return False
    rest = floor & ~mark.cells
    if clusters.border_share(mark.cells) > max(0.25, clusters.border_share(rest)):
        return True
    return _is_savers_grey(mark.colour) and bool(mark.cells.sum() < rest.sum())


def _judge(mark: Mark, floor: np.ndarray) -> tuple[bool, bool]:
    """Return whether a mark that is lighter than the walls is solid, and whether that is plain."""
    if _is_unknown(mark, floor):
        return True, True
    width = clusters.width_of(mark.cells)
    if mark.depth <= 2 * SAME_COLOUR and (width <= _HAIRLINE or not mark.is_flat):
        return False, True
    if width <= _HAIRLINE:
        return mark.depth >= _BOLD, mark.depth > _MID_GREY
    if width <= max(8, math.sqrt(mark.cells.size) / 40):
        return mark.is_flat or mark.depth >= 3 * SAME_COLOUR, mark.depth >= _BOLD
    # An area: furniture if it is bold or grey, and a room's fill if it is pale or the larger part.
    is_bold = mark.depth >= _BOLD or (mark.is_flat and _is_savers_grey(mark.colour))
    return is_bold and bool(mark.cells.sum() < floor.sum()), False


def _named_floor(path: Path, picture: np.ndarray, floor_colour: str) -> np.ndarray:
    """Return the pixels that are nearer to the named colours than to what is drawn on them."""
    words = re.findall(r"[^\s,;'\"(]+(?:\([^)]*\))?", floor_colour.lower())
    colours = [_colour(word) for word in words if word != _TRANSPARENT]
    if not 0 < len(words) <= _MOST_COLOURS:
        raise InputError(f"floor_colour must name from 1 to {_MOST_COLOURS} colours, or be 'auto'.")
    if len(words) == 3 and all(map(str.isdecimal, words)) and len(set(words)) > 1:
        _warn(path, f"floor_colour is read as three greys. One colour is rgb({','.join(words)}).")
    opaque = picture[..., 3] >= _MID_GREY
    if not colours:
        return ~opaque
    pixels = _composited(picture, colours[0])
    colours = [_as_drawn(path, pixels, colour) for colour in colours]
    depth, noise = clusters.distance_to(pixels, colours), clusters.noise_of(pixels)
    contrast = clusters.robust_max(depth)
    faintest = _faintest(contrast, noise)
    free = depth <= max(contrast // 2, faintest)
    for mark in clusters.marks_of(pixels, depth, free, faintest, noise):
        free = free & ~mark.cells
    return free if _TRANSPARENT in words else free & opaque


def _colour(word: str) -> Colour:
    try:
        colour = (int(word),) * 3 if word.isdecimal() else ImageColor.getrgb(word)[:3]
        bytes(colour)
    except ValueError:
        raise InputError(
            f"floor_colour has no colour {word[:40]!r}. Give 'auto', 'light', or colours such as "
            f"'white', '#fff8dc', a grey from 0 to 255 or {_TRANSPARENT!r}, with commas between."
        ) from None
    return colour


def _as_drawn(path: Path, pixels: np.ndarray, colour: Colour) -> Colour:
    """Return the picture's own shade of a colour, since "white" paper is seldom 255."""
    apart = clusters.distance_to(pixels, [colour])
    near = apart <= 4 * SAME_COLOUR
    if not near.any():
        raise InputError(
            f"{path} has nothing of the floor_colour {name_of(colour)}. Its main colour is "
            f"{name_of(clusters.main_colour(pixels))}."
        )
    is_exact = 100 * np.count_nonzero(apart <= 1) > np.count_nonzero(near)
    return colour if is_exact else clusters.main_colour(pixels[near])
