"""HEIC and AVIF photos: put together from their tiles, cropped and turned, and both eyes of a spatial photo."""

from __future__ import annotations

import contextlib
import struct
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import av
import numpy as np

from ....errors import VqpipeError, reason
from ...pixels.geometry import Margins, Orientation, Size, describe_size, trimmed
from ...pixels.picture import Picture
from ...stereo.layout import Layout
from ..account import Account
from ..byte_streams import ByteStream
from ..reader import InputInfo, ReadContext, Reader, check_picture_size
from . import frames as av_frames
from . import mp4, tags
from .damage import Damage
from .decoding import decoder_options
from .demuxing import Demuxer
from .heif_items import Item, Items, read_items
from .single_images import decode_whole
from .timing import as_float

_METADATA = {b"Exif", b"mime", b"uri "}
_UNDERSTOOD = {b"hvcC", b"av1C", b"avcC", b"vvcC", b"ispe", b"pixi", b"colr", b"clap", b"irot", b"imir", b"pasp"}
_UNDERSTOOD |= {b"auxC", b"clli", b"mdcv", b"amve", b"uuid", b"cmin", b"cmex", b"rloc"}
#: By the number of quarter turns anticlockwise.
_TURNS = [Orientation(), Orientation(True, False, True), Orientation(False, True, True), Orientation(True, True, False)]


class HeifReader(Reader):
    def __init__(self, source: ByteStream, context: ReadContext, account: Account | None = None) -> None:
        self._name, self._context = source.name, context
        self._account = account = account or Account(source.name, context.remarks)
        with contextlib.closing(source), contextlib.closing(Demuxer(source, context.stop)) as demuxer:
            items = read_items(demuxer.top_level_box(b"meta"))
            images = _images(items)
            views = self._choose(items, images)
            frames = self._decode(demuxer, [tile for view in views for tile in self._tiles(view)])
            self._views = [self._picture(view, frames) for view in views]
            stream, frame = next(iter(frames.values()))
            first, orientation = self._views[0], _orientation(views[0])
            self.info = InputInfo(
                name=source.name,
                path=source.path,
                files=source.files,
                format=demuxer.format,
                codec=stream.codec_context.codec.canonical_name,
                pix_fmt=frame.format.name,
                coding=first.coding,
                width=first.size[0],
                height=first.size[1],
                stream=images.index(views[0]),
                fps=as_float(stream.average_rate),
                frames=1,
                frames_exact=True,
                pixel_aspect=as_float(stream.sample_aspect_ratio) or 1.0,
                interlaced=False,
                orientation=orientation,
                account=account.entries,
            )
            if len(views[0].references.get(b"dimg", ())) > 1 or stream is not demuxer.container.streams.video[0]:
                self.info.revision = 2  # the first stream used to be read by itself
            tags.account_for_grain(stream.codec_context, self._first_packet, context, account)
        self._flat_view = views.index(items.by_id[items.primary]) if items.primary in [v.id for v in views] else 0
        if len(views) == 2:
            alike = self._views[1].size == first.size and _orientation(views[1]) == orientation
            self.info.separate_eyes = "streams" if alike else None
            self.info.tagged = Layout("streams" if alike else "unequal", source="metadata")
        self._account_for_items(items, images, views)
        tags.account_for_frame(frame, self.info, account)

    def pictures(self, start: int, *, chroma: bool, both_eyes: bool) -> Iterator[Picture]:
        views = self._views if both_eyes else [self._views[self._flat_view]]
        for eye, view in enumerate(views if start == 0 else ()):
            planes = view.planes if chroma or view.coding.model == "rgb" else view.planes[:1]
            yield replace(view, planes=planes, time=0.0, eye=eye)

    def _choose(self, items: Items, images: list[Item]) -> list[Item]:
        """A stereo pair lists its left eye first."""
        wish, by_id = self._context.stream_wish, {image.id: image for image in images}
        pairs = [ids for kind, ids in items.groups if kind == b"ster" and len(set(ids) & by_id.keys()) == len(ids) == 2]
        if items.primary not in by_id:
            raise self._damaged("its primary image is missing")
        if wish.number is not None and not (wish.two_eyes and pairs):
            return [images[wish.among(len(images), self._name)]]
        wanted = items.primary if wish.number is None else images[wish.among(len(images), self._name)].id
        pair = next((ids for ids in pairs if wanted in ids), pairs[0] if pairs else [wanted])
        return [by_id[each] for each in pair]

    def _tiles(self, item: Item) -> list[int]:
        """An image that is not a grid is its own only tile."""
        if unknown := item.essential - _UNDERSTOOD:
            needs = f"needs the property {min(unknown).decode('latin-1')!r}"
        elif b"dimg" in item.references and item.kind != b"grid":
            needs = f"is derived from others as {item.kind.decode('latin-1')!r}"
        else:
            return item.references.get(b"dimg") or [item.id]
        raise VqpipeError(f"The image in {self._name} {needs}, which vqpipe cannot apply. Convert it to PNG first.")

    def _decode(self, demuxer: Demuxer, ids: list[int]) -> dict[int, tuple[Any, av.VideoFrame]]:
        streams = {stream.id: stream for stream in demuxer.container.streams.video if stream.codec_context}
        if not all(each in streams for each in ids):
            raise VqpipeError(
                f"{self._name} is damaged, or uses a codec that this PyAV cannot decode. Convert it to PNG."
            )
        demuxer.select([streams[each] for each in set(ids)])
        frames = {}
        try:
            for packet in demuxer.packets():
                codec, self._first_packet = packet.stream.codec_context, bytes(packet)
                codec.options = decoder_options(codec.name, film_grain=self._context.options.value("film_grain"))
                codec.thread_count = 1
                frames[packet.stream.id] = decode_whole(codec, packet)
        except Damage as damage:
            raise VqpipeError(f"{self._name} {damage}. Get a whole copy.") from damage
        except (ValueError, av.FFmpegError) as error:
            raise self._damaged(reason(error)) from error
        if not all(each in frames for each in ids):
            raise self._damaged("a tile cannot be decoded")
        return {each: (streams[each], frames[each]) for each in ids}

    def _picture(self, item: Item, frames: dict[int, tuple[Any, av.VideoFrame]]) -> Picture:
        tiles = [av_frames.to_picture(frames[each][1], self._name, chroma=True) for each in self._tiles(item)]
        picture = self._assembled(item, tiles) if item.kind == b"grid" else tiles[0]
        if aperture := item.property(b"clap"):
            margins, size = self._margins(aperture, picture.size), picture.size
            picture = trimmed(picture, margins)
            sizes = f"makes {describe_size(size)} into {describe_size(picture.size)}."
            self._account.applied(f"the container's crop ({margins})", sizes)
        coding = picture.coding
        for kind, content in item.properties:
            if kind == b"colr" and content[:4] == b"nclx" and len(content) >= 11:
                _, transfer, matrix, flags = struct.unpack_from(">3HB", content, 4)
                coding = av_frames.retagged(coding, bool(flags >> 7), matrix, transfer)
        return replace(picture, coding=replace(coding, full_range=coding.full_range is not False))

    def _assembled(self, grid: Item, tiles: list[Picture]) -> Picture:
        width, height = (*mp4.numbers(grid.property(b"ispe")[4:12], 4), 0, 0)[:2]
        check_picture_size(self._name, width, height)
        first = tiles[0]
        columns, rows = -(-width // first.size[0]), -(-height // first.size[1])
        if columns * rows != len(tiles) or any((t.size, t.coding) != (first.size, first.coding) for t in tiles):
            raise self._damaged("its tiles do not make up its picture")
        planes = tuple(
            np.block([[tile.planes[n] for tile in tiles[row * columns : (row + 1) * columns]] for row in range(rows)])
            for n in range(len(first.planes))
        )
        self._account.applied(f"the grid of {columns}x{rows} tiles", "is put together.")
        whole = Picture(planes, first.coding)
        return trimmed(whole, Margins(0, whole.size[0] - width, 0, whole.size[1] - height))

    def _margins(self, aperture: bytes, size: Size) -> Margins:
        """A clean aperture is a size, and an offset from the centre, all as fractions."""
        fields = struct.unpack(">8i", aperture[:32].ljust(32, b"\0"))
        if not all(fields[1::2]):
            raise self._damaged("its crop is not valid")
        width, height, across, down = (a / b for a, b in zip(fields[::2], fields[1::2], strict=True))
        left, top = int((size[0] - width) / 2 + across), int((size[1] - height) / 2 + down)
        margins = Margins(left, size[0] - left - round(width), top, size[1] - top - round(height))
        if min(margins) < 0 or min(margins.size_within(size)) < 1:
            raise self._damaged("its crop is not within its picture")
        return margins

    def _account_for_items(self, items: Items, images: list[Item], views: list[Item]) -> None:
        account, flag = self._account, self._context.stream_wish.flag
        for place, image in enumerate(images):
            part = f"image {place}"
            if image is views[self._flat_view]:
                account.applied(part, "is read.")
            elif image in views:
                account.second_view(part)
            else:
                account.note(part, f"is left out. {flag} {place} reads it.")
        if len(views) == 2:
            account.applied("the stereo group", f"makes image {images.index(views[0])} the left eye.")
        for item in items.by_id.values():
            purpose = item.property(b"auxC").lower()
            if item.kind in _METADATA:
                account.harmless("the Exif and XMP data")
            elif b"thmb" in item.references:
                account.harmless("the thumbnail", "is left out.")
            elif b"alpha" in purpose or b"auxid:1" in purpose:
                account.alpha()
            elif b"gainmap" in purpose or item.kind == b"tmap":
                account.gain_map()
            elif b"auxl" in item.references:
                account.harmless("the depth map or matte", "is not shown.")

    def _damaged(self, cause: str) -> VqpipeError:
        return VqpipeError(f"{self._name} is damaged ({cause}). Get a whole copy.")


def _images(items: Items) -> list[Item]:
    """Those that are pictures in their own right, and no tile, thumbnail or map of another."""
    whole = [item for item in items.by_id.values() if item.kind != b"tmap"]
    parts = {each for item in whole for each in item.references.get(b"dimg", ())}
    paired = {each for kind, ids in items.groups if kind == b"ster" for each in ids}

    def stands_alone(item: Item) -> bool:
        return not (item.is_hidden or item.id in parts or item.references.keys() & {b"thmb", b"auxl"})

    pictures = (item for item in whole if item.kind not in _METADATA)
    return [item for item in pictures if item.id == items.primary or item.id in paired or stands_alone(item)]


def _orientation(item: Item) -> Orientation:
    turn = Orientation()
    for kind, content in item.properties:
        if kind == b"irot" and content:
            turn = turn.then(_TURNS[content[0] & 3])
        elif kind == b"imir" and content:
            turn = turn.then(Orientation(False, bool(content[0] & 1), not content[0] & 1))
    return turn
