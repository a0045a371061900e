"""Reading a map's image, within limits."""

import io
import warnings
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps, UnidentifiedImageError

from ....utils.errors import InputError
from ....utils.files import read_bytes

_NETPBM = (".pgm", ".pbm", ".ppm")
PICTURE_SUFFIXES = (".png", *_NETPBM, ".bmp", ".gif", ".jpg", ".jpeg", ".tif", ".tiff")
OVERVIEW_SIGNATURE = "ethogym map"
MAX_BYTES = 256_000_000
MAX_PIXELS = 64_000_000

_FORMATS = ("PNG", "PPM", "BMP", "GIF", "JPEG", "TIFF")


def check_pixels(path: Path, width: int, height: int) -> None:
    """Refuse a map with too many cells."""
    if width * height > MAX_PIXELS:
        raise InputError(
            f"{path} has {width} x {height} pixels, above the limit of {MAX_PIXELS:,}. "
            "Crop it, or scale it down."
        )


def is_overview(path: Path) -> bool:
    """Tell whether a file is a picture that `ethogym map` drew."""
    try:
        with path.open("rb") as picture:
            return OVERVIEW_SIGNATURE.encode() in picture.read(200)
    except OSError:
        return False


def read_picture(path: Path) -> np.ndarray:
    """Return each pixel's red, green, blue and opacity as bytes, with row 0 on top."""
    content = io.BytesIO(read_bytes(path, MAX_BYTES))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            opened = Image.open(content, formats=_FORMATS)
        check_pixels(path, *opened.size)
        picture = ImageOps.exif_transpose(opened)
        if picture.mode.startswith("I"):
            # Sixteen bits, which Pillow's own conversion would clip instead of scaling.
            grey = (np.asarray(picture, np.float32) / 257).round().clip(0, 255).astype(np.uint8)
            return np.dstack([grey, grey, grey, np.full_like(grey, 255)])
        return np.asarray(picture.convert("RGBA"))
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise InputError(f"{path} has more pixels than the limit of {MAX_PIXELS:,}.") from None
    except UnidentifiedImageError:
        raise InputError(f"{path} is not an image, or is cut short. Save it as PNG.") from None
    except (OSError, ValueError, SyntaxError, EOFError) as error:
        raise InputError(f"{path} is truncated or damaged ({error}). Copy it again.") from None
