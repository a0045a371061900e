"""Reading a map's image, within limits."""

import io
import warnings
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps, UnidentifiedImageError

from ..errors import InputError
from ..files import read_bytes

PICTURE_SUFFIXES = (
    ".png",
    ".pgm",
    ".pbm",
    ".ppm",
    ".bmp",
    ".gif",
    ".jpg",
    ".jpeg",
    ".tif",
    ".tiff",
)
MAX_BYTES = 256_000_000
MAX_PIXELS = 64_000_000
UNKNOWN_GREY = 205
"""What ROS's map savers write for space that was never seen."""

_FORMATS = ("PNG", "PPM", "BMP", "GIF", "JPEG", "TIFF")


def check_pixels(path: Path, width: int, height: int) -> None:
    """Refuse a map with too many cells."""
    if width * height > MAX_PIXELS:
        raise InputError(
            f"{path} has {width} x {height} pixels, above the limit of {MAX_PIXELS:,}. "
            "Crop it, or scale it down."
        )


def read_picture(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """Return each pixel's grey (float32, 0 to 255) and opacity (0 to 255), with row 0 on top."""
    content = io.BytesIO(read_bytes(path, MAX_BYTES))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            opened = Image.open(content, formats=_FORMATS)
        check_pixels(path, *opened.size)
        picture = ImageOps.exif_transpose(opened)
        if picture.mode.startswith("I"):
            # Sixteen bits, which Pillow's own conversion would clip instead of scaling.
            grey = (np.asarray(picture, np.float32) / 257).round()
            return grey, np.full(grey.shape, 255, np.uint8)
        pixels = np.asarray(picture.convert("RGBA"))
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise InputError(f"{path} has more pixels than the limit of {MAX_PIXELS:,}.") from None
    except UnidentifiedImageError:
        raise InputError(f"{path} is not an image, or is cut short. Save it as PNG.") from None
    except (OSError, ValueError, SyntaxError, EOFError) as error:
        raise InputError(f"{path} is truncated or damaged ({error}). Copy it again.") from None
    return (pixels[..., 0].astype(np.float32) + pixels[..., 1] + pixels[..., 2]) / 3, pixels[..., 3]


def read_drawing(path: Path, grey_is_unknown: bool) -> np.ndarray:
    """Return where a picture of dark walls on white, or on nothing, is floor."""
    grey, opacity = read_picture(path)
    is_light = 255 - (255 - grey) * (opacity / np.float32(255)) >= 128
    # A saved ROS map has hardly any other greys. In a drawing, 205 is just a soft edge.
    is_unknown = grey == UNKNOWN_GREY
    is_saved_map = 2 * is_unknown.sum() > ((grey > 0) & (grey < 254)).sum()
    return is_light & ~is_unknown if grey_is_unknown and is_saved_map else is_light
