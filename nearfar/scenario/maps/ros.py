"""The maps of ROS: a YAML file that gives an image its scale, its place and its meaning."""

import io
import warnings
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray
from PIL import Image, UnidentifiedImageError
from pydantic import BeforeValidator, ConfigDict, Field

from ...coordinator.config import Grid
from ...errors import InputError
from ...topologies.text import read_bytes
from ..document import read_document
from ..fields import Coordinate, Length, Line, Section, Share
from ..problems import validate
from .occupancy import FREE, MAX_CELLS, OCCUPIED, UNKNOWN, Occupancy, check_size

MAX_IMAGE_BYTES = 128 << 20
_FORMATS = ("PPM", "PNG", "BMP")  # to Pillow, a PGM is a PPM
_WHITE_16_BIT = 65535


class _Keys(Section):
    model_config = ConfigDict(extra="ignore")  # as the map server does; other tools add keys of their own

    image: Line
    resolution: Length
    origin: Annotated[list[Coordinate], Field(min_length=3, max_length=3)]
    negate: bool
    occupied_thresh: Share
    free_thresh: Share
    mode: Annotated[Literal["trinary", "scale", "raw"], BeforeValidator(lambda word: str(word).lower())] = "trinary"


def read_ros(path: Path) -> Occupancy:
    document = read_document(path)
    keys = validate(document, _Keys)
    if keys.free_thresh > keys.occupied_thresh:
        document.fail(["free_thresh"], "free_thresh is above occupied_thresh. Swap them.")
    image = path.parent / keys.image
    if not image.is_file():
        document.fail(["image"], f"there is no file {image}. Give the image's path from this file's folder.")
    levels, white, opaque = _read_image(image)
    cells = _meanings(np.arange(white + 1) / white, keys)[levels]
    if keys.mode != "raw":
        cells[~opaque] = UNKNOWN
    x, y, yaw = keys.origin
    return Occupancy(path=path, cells=cells[::-1], grid=Grid(cell=keys.resolution, origin=(x, y), yaw=yaw))


def _meanings(brightness: NDArray[np.float64], keys: _Keys) -> NDArray[np.uint8]:
    """What each brightness from 0 to 1 stands for. A cell that is partly occupied is occupied."""
    if keys.mode == "raw":
        percent = np.rint(255 * brightness)
        return np.select([percent == 0, percent <= 100], [FREE, OCCUPIED], UNKNOWN).astype(np.uint8)
    chance = brightness if keys.negate else 1 - brightness
    between = OCCUPIED if keys.mode == "scale" else UNKNOWN
    known = [chance >= keys.occupied_thresh, chance <= keys.free_thresh]
    return np.select(known, [OCCUPIED, FREE], between).astype(np.uint8)


def _read_image(path: Path) -> tuple[NDArray[np.uint16], int, NDArray[np.bool_]]:
    """Each pixel's level, the level of white, and which pixels are wholly opaque."""
    data = read_bytes(path, MAX_IMAGE_BYTES)
    try:
        with warnings.catch_warnings(action="ignore", category=Image.DecompressionBombWarning):  # our limit is lower
            image = Image.open(io.BytesIO(data), formats=_FORMATS)
        check_size(image.width, image.height, path)
        image.load()
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise InputError(f"{path}: has more than the limit of {MAX_CELLS:,} cells. Crop it.") from None
    except UnidentifiedImageError:
        raise InputError(f"{path}: is not a PGM, PNG or BMP image. Save it as one.") from None
    except (OSError, ValueError, SyntaxError, EOFError) as error:
        raise InputError(f"{path}: is damaged or cut short ({error}). Save or copy it again.") from None
    if image.mode == "F":
        raise InputError(f"{path}: has floating-point pixels. Save it with 8 or 16 bits.")
    if image.mode.startswith("I"):  # 16-bit grey, which `convert` would clip and not scale
        grey = np.asarray(image).astype(np.uint16)
        return grey, _WHITE_16_BIT, grey != image.info.get("transparency", -1)
    red, green, blue, alpha = map(np.asarray, image.convert("RGBA").split())
    return red.astype(np.uint16) + green + blue, 3 * 255, alpha == 255
