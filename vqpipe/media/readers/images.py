"""Decodes one image file. Pillow knows JPEG and every form of TIFF, but cuts deep colour to 8 bits, so FFmpeg reads
that and the rest."""

from __future__ import annotations

import contextlib
import re
import struct
import threading
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import av
import numpy as np

from ...errors import VqpipeError, reason
from ...frames import Array
from ..pixels.geometry import Orientation, upright
from ..pixels.picture import Coding, Picture
from ..stereo.layout import Layout
from . import stereo_photos
from .account import FOR_DISPLAYS, Account
from .byte_streams import ByteStream
from .ffmpeg import frames as av_frames
from .ffmpeg.heif import HeifReader
from .ffmpeg.mp4 import is_photo
from .ffmpeg.single_images import decode_image
from .ffmpeg.tags import account_for_samples
from .reader import ReadContext, check_picture_size

# TIFF's tags, which Exif shares.
_SUBFILE_TYPE, _BITS, _COMPRESSION, _PHOTOMETRIC = 254, 258, 259, 262
_ORIENTATION, _TILE_WIDTH, _SAMPLE_FORMAT = 274, 322, 339
# Values of those tags.
_JPEG_COMPRESSIONS, _YCBCR = (6, 7), 6
_IS_THUMBNAIL_OR_MASK = 0b101
#: Pillow decodes JPEG and most TIFF. Of the others it only reads the header, to check the size and find animations.
_OPENED = ("JPEG", "PNG", "TIFF", "BMP", "WEBP", "PPM", "GIF")
_MOST_PAGES = 1000
#: What Pillow raises for a file that is not what it should be.
_MALFORMED = (OSError, SyntaxError, ValueError, EOFError, TypeError, LookupError, ArithmeticError, struct.error)
#: The filter of warnings is shared by all threads.
_opening = threading.Lock()


@dataclass
class Still:
    #: Upright: one picture, or two in the order stored.
    views: list[Picture]
    tagged: Layout | None = None
    projection: str | None = None
    #: Which of the file's images the first view is.
    number: int = 0


def read_image(file: Path, context: ReadContext, account: Account) -> Still:
    from PIL import Image

    try:
        if is_photo(file):
            return _read_heif(file, context, account)
        with _opened(file, account) as image:
            if image is None:
                context.stream_wish.among(1, str(file))
                return _read_with_ffmpeg(file, account)
            check_picture_size(str(file), *image.size)
            if image.format in ("JPEG", "MPO"):
                return _read_jpeg(image, file, context, account)
            if image.format == "TIFF":
                return _read_tiff(image, file, context, account)
            if getattr(image, "n_frames", 1) > 1:
                raise VqpipeError(f"{file} is an animation. Save each frame as a file of its own, or as a video.")
            context.stream_wish.among(1, str(file))
            return _read_with_ffmpeg(file, account)
    except Image.DecompressionBombError as error:
        raise VqpipeError(
            f"{file} is too large: a still image may have at most {2 * (Image.MAX_IMAGE_PIXELS or 0):,} pixels. "
            "Scale it down first."
        ) from error
    except (*_MALFORMED, av.FFmpegError) as error:
        raise VqpipeError(f"{file} is not an image, or is damaged or cut short ({reason(error)}).") from error


@contextlib.contextmanager
def _opened(file: Path, account: Account) -> Iterator[Any]:
    """None for a file that Pillow does not know."""
    from PIL import Image, UnidentifiedImageError

    with _opening, warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        try:
            image = Image.open(file, formats=_OPENED)
        except UnidentifiedImageError:
            image = None
    if any("MPO" in str(each.message) for each in said):
        account.warn("the index of images", "is damaged. Only the first image is read.")
    with image or contextlib.nullcontext():
        yield image


def pillow_samples(image: Any) -> Array:
    """Grey or RGB, as the image is stored."""
    if image.mode in ("I", "F") or image.mode.startswith("I;16"):
        samples = np.asarray(image)
        return samples.astype(samples.dtype.newbyteorder("="), copy=False)
    if image.mode in ("P", "PA"):  # Pillow warns if a palette's transparency is dropped in one step
        image = image.convert("RGBA")
    return np.asarray(image.convert("L" if image.mode in ("1", "L", "LA") else "RGB"))


def _exif_orientation(image: Any) -> Orientation | None:
    with _opening, warnings.catch_warnings(action="ignore"):
        return Orientation.from_exif(image.getexif().get(_ORIENTATION))


def _picture(samples: Array) -> Picture:
    depth = 8 * samples.itemsize
    if samples.ndim == 2:
        return Picture((samples,), Coding("grey", depth, full_range=True))
    return Picture(tuple(samples.transpose(2, 0, 1)[:3]), Coding("rgb", depth, full_range=True))


def _account_for_turn(turn: Orientation, account: Account) -> None:
    if any(turn):
        account.applied("the orientation", f"has the picture {turn}.")


def _read_heif(file: Path, context: ReadContext, account: Account) -> Still:
    reader = HeifReader(ByteStream(str(file), context.stop), context, account)
    info = reader.info
    views = reader.pictures(0, chroma=True, both_eyes=bool(info.separate_eyes))
    return Still([upright(view, info.orientation) for view in views], info.tagged, number=info.stream)


def _read_jpeg(image: Any, file: Path, context: ReadContext, account: Account) -> Still:
    wish, segments, turn = context.stream_wish, list(image.applist), _exif_orientation(image) or Orientation()
    xmp = b"".join(content for name, content in segments if name == "APP1" and content.startswith(b"http://ns.adobe"))
    members = [stereo_photos.Member("", image.size, image.mode, segments)]
    if image.format == "MPO":
        members = []
        for number, entry in enumerate(image.mpinfo[0xB002][:_MOST_PAGES]):
            image.seek(number)
            members.append(
                stereo_photos.Member(entry["Attribute"]["MPType"], image.size, image.mode, list(image.applist))
            )
    numbers, tagged = stereo_photos.mpo_views(members)
    if wish.number is not None and not (wish.two_eyes and tagged):
        numbers, tagged = [wish.among(len(members), str(file))], None
    views = []
    for number in numbers:
        image.seek(number)
        check_picture_size(str(file), *image.size)
        views.append(upright(_picture(pillow_samples(image)), _exif_orientation(image) or turn))
    if len(members) > 1:
        stereo_photos.account_for_mpo(members, numbers, wish.flag, account)
    _account_for_turn(turn, account)
    if len(views) == 2 and (views[0].size, views[0].coding) != (views[1].size, views[1].coding):
        views, tagged = views[:1], Layout("unequal", source="metadata")
    if packed := stereo_photos.jps_layout(segments, account):
        tagged = tagged or packed.turned(*turn)
    elif not tagged and file.suffix.lower() == ".jps":
        tagged = Layout("sbs", right_first=True, source="file type")
    if any(content.startswith(b"ICC_PROFILE") for _, content in segments):
        account.harmless("the ICC profile", FOR_DISPLAYS)
    if b"GImage:Mime" in xmp:
        account.warn("the second eye in the XMP data", "is not read. Extract it, and give the eyes as two files.")
    if b"hdrgm:" in xmp:
        account.gain_map()
    is_sphere = re.search(rb"GPano:ProjectionType(=.|>)equirectangular", xmp)
    return Still(views, tagged, "equirectangular" if is_sphere else None, numbers[0])


def _read_tiff(image: Any, file: Path, context: ReadContext, account: Account) -> Still:
    page = _choose_page(image, file, context, account)
    tags = image.tag_v2
    check_picture_size(str(file), *image.size)
    if set(tags.get(_SAMPLE_FORMAT, (1,))) != {1} or max(tags.get(_BITS, (1,))) > 16:
        raise VqpipeError(f"{file} holds floating-point, signed or 32-bit samples. Convert it to 8 or 16 bits.")
    is_deep_colour = max(tags.get(_BITS, (1,))) > 8 and not image.mode.startswith("I;16")
    is_ycbcr = tags.get(_PHOTOMETRIC) == _YCBCR and tags.get(_COMPRESSION) not in _JPEG_COMPRESSIONS
    suits_ffmpeg = page == 0 and _TILE_WIDTH not in tags
    if suits_ffmpeg and (is_ycbcr or max(tags.get(_BITS, (1,))) > 8):
        with contextlib.suppress(av.FFmpegError, ValueError):  # it lacks BigTIFF and some compressions
            return _read_with_ffmpeg(file, account)
    turn = Orientation.from_exif(tags.get(_ORIENTATION)) or Orientation()
    _account_for_turn(turn, account)
    if is_deep_colour:
        samples = _deep_tiff_samples(file, page)
        picture, alpha = upright(_picture(samples), turn), samples[..., 3:]
    else:
        with _opening, warnings.catch_warnings(action="ignore"):
            image.load()  # which turns it upright
        picture = _picture(pillow_samples(image))
        alpha = np.asarray(image.getchannel("A")) if "A" in image.getbands() and image.mode != "LAB" else np.empty(0)
    if alpha.size:
        account.alpha(is_opaque=bool(alpha.min() == picture.coding.peak))
    return Still([picture], number=page)


def _choose_page(image: Any, file: Path, context: ReadContext, account: Account) -> int:
    """Leaves the image at that page. Scanners and cameras add small copies of the picture as further pages."""
    wish, whole, count = context.stream_wish, [], 0
    with _opening, warnings.catch_warnings(action="ignore"):
        with contextlib.suppress(EOFError):
            while count < _MOST_PAGES:
                image.seek(count)
                if not image.tag_v2.get(_SUBFILE_TYPE, 0) & _IS_THUMBNAIL_OR_MASK:
                    whole.append(count)
                count += 1
        if wish.number is None and len(whole) > 1:
            raise VqpipeError(f"{file} holds several pages. Choose one with {wish.flag}, or save each as a file.")
        page = (whole or [0])[0] if wish.number is None else wish.among(count, str(file))
        image.seek(page)
    if count > 1:
        account.applied(f"image {page}", "is read.")
        account.harmless(f"the other {count - 1} of {count}", "are smaller copies, or are not asked for.")
    return page


def _deep_tiff_samples(file: Path, page: int) -> Array:
    """Of 16-bit colour in tiles or as BigTIFF, which neither Pillow nor FFmpeg reads."""
    import tifffile

    with tifffile.TiffFile(file) as opened:
        stored: Any = opened.pages[page]
        if stored.photometric != tifffile.PHOTOMETRIC.RGB or stored.bitspersample != 16:
            raise VqpipeError(f"{file} is a deep TIFF that is neither RGB nor grey. Convert it to 16-bit PNG.")
        try:
            return np.moveaxis(np.asarray(stored.asarray()), stored.axes.index("S"), -1)
        except Exception as error:  # each of its codecs has errors of its own
            raise VqpipeError(f"{file} cannot be decoded ({error}). Convert it to 16-bit PNG.") from error


def _read_with_ffmpeg(file: Path, account: Account) -> Still:
    frame, name = decode_image(file), str(file)
    picture, turn = av_frames.to_picture(frame, name, chroma=True), av_frames.orientation_of(frame, name)
    picture = replace(picture, coding=replace(picture.coding, full_range=picture.coding.full_range is not False))
    account_for_samples(frame, account)
    _account_for_turn(turn, account)
    tagged = Layout("sbs", right_first=True, source="file type") if file.suffix.lower() == ".pns" else None
    if packed := av_frames.packing_of(frame):
        account.applied(f"the stereo chunk ({packed})", "says how the views are stored.")
        tagged, padding = packed.turned(*turn), stereo_photos.png_padding(frame.width)
        between = slice((frame.width - padding) // 2, (frame.width + padding) // 2)
        picture = replace(picture, planes=tuple(np.delete(plane, between, axis=1) for plane in picture.planes))
    return Still([upright(picture, turn)], tagged)
