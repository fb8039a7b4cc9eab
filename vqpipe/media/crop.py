"""The part of each view that `--crop` keeps, chosen as FFmpeg's `crop` filter chooses it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ..errors import VqpipeError
from ..remarks import Remarks
from .options import EXACT_CROP, InputOptions
from .pixels.geometry import Margins, Size, describe_size, same_shape, trimmed
from .pixels.picture import Picture
from .readers.reader import InputInfo
from .stereo.layout import Layout


class Crop(NamedTuple):
    width: int
    height: int
    x: int = 0
    y: int = 0

    def __str__(self) -> str:
        return ":".join(map(str, self))

    @property
    def size(self) -> Size:
        return self.width, self.height

    def on_chroma_grid(self, subsampling: tuple[int, int]) -> Crop:
        """Rounded down to whole chroma samples."""
        across, down = subsampling
        return Crop(*(value >> shift << shift for value, shift in zip(self, (across, down) * 2, strict=True)))


def cropped(picture: Picture, crop: Crop) -> Picture:
    width, height = picture.size
    return trimmed(picture, Margins(crop.x, width - crop.x - crop.width, crop.y, height - crop.y - crop.height))


def decide_crops(
    sides: Mapping[str, Sequence[InputInfo]], layouts: Mapping[str, Layout], options: InputOptions, remarks: Remarks
) -> dict[str, Crop]:
    """For the sides that have one. A side's own option wins over `--crop`."""
    sharing = [side for side in sides if options.value("crop") and not options.value(f"{side}_crop")]
    sizes = {side: layouts[side].view_size(infos[0].upright_size) for side, infos in sides.items()}
    crops = {}
    for side, infos in sides.items():
        if given := options.value(f"{side}_crop") or options.value("crop"):
            flag = "--crop" if side in sharing else f"--{side}-crop"
            asked = _placed(flag, given, infos[0].name, sizes[side])
            # Both sides round a shared crop alike, or they would keep different parts.
            rounding = [info for each in (sharing if side in sharing else [side]) for info in sides[each]]
            crops[side] = asked if EXACT_CROP in given else _rounded(flag, asked, rounding, remarks)
    if len(sharing) == 2 and sizes["ref"] != sizes["dist"]:
        pictures = [sides[side][0].upright_size for side in sharing]
        if same_shape(sizes["ref"], sizes["dist"]) or same_shape(*pictures):
            remarks.warn(
                f"--crop comes before scaling, so it keeps different parts of views of {describe_size(sizes['ref'])} "
                f"and {describe_size(sizes['dist'])}. Give --ref-crop and --dist-crop, each in its own side's pixels."
            )
    return crops


def _placed(flag: str, given: Sequence[Any], name: str, view: Size) -> Crop:
    """A crop without a position is centred."""
    numbers = [number for number in given if number != EXACT_CROP]
    width, height, *corner = numbers
    x, y = corner or (round((view[0] - width) / 2), round((view[1] - height) / 2))
    if max(x, 0) + width > view[0] or max(y, 0) + height > view[1]:
        raise VqpipeError(
            f"{flag} {':'.join(map(str, numbers))} does not fit in {name}, whose views are {describe_size(view)}. "
            "It is width:height:x:y within one view, after the eyes are split and before scaling."
        )
    return Crop(width, height, x, y)


def _rounded(flag: str, asked: Crop, infos: Sequence[InputInfo], remarks: Remarks) -> Crop:
    across, down = zip(*(info.orientation.coding(info.coding).subsampling for info in infos), strict=True)
    crop = asked.on_chroma_grid((max(across), max(down)))
    if not (crop.width and crop.height):
        raise VqpipeError(f"{flag} {asked} keeps less than one chroma sample. Give a larger crop.")
    if crop != asked:
        remarks.note(
            f"{flag} {asked} is rounded down to whole chroma samples, {crop}, as FFmpeg's crop filter rounds it. "
            f"Add :{EXACT_CROP} to keep it as it is."
        )
    return crop
