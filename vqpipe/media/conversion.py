"""Brings both sides' pictures to one size, depth, range and matrix, and says what that takes."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..errors import VqpipeError
from ..frames import Array, Frame, View
from ..remarks import Remarks
from .clip import Clip
from .pixels import colour
from .pixels.geometry import Size, describe_size, same_shape
from .pixels.picture import MATRICES, Coding, Picture
from .readers.ffmpeg.scaling import resize
from .readers.reader import InputInfo
from .sync.pairing import Pair

_UNCONVERTED = "Code values are compared as they are."


class OtherShape(VqpipeError):
    """No scaling makes the two sides' views alike. It gives no advice, since that takes a look at the pictures."""


class Conversion:
    """The first clip, the reference where there is one, sets the size."""

    def __init__(self, clips: Mapping[str, Clip], scaler: str, remarks: Remarks) -> None:
        self._clips, self._scaler, self._remarks = clips, scaler, remarks
        self._anchor = anchor = next(iter(clips.values()))
        self._rate = next((clip.fps for clip in clips.values() if clip.fps), None)
        self.size = anchor.view_size
        self.coding = colour.common_coding([coding for clip in clips.values() for coding in clip.codings])
        #: For each side, what is done to it, in words.
        self.steps = {side: self._plan(clip) for side, clip in clips.items()}
        self._warn_of_doubts([info for clip in clips.values() for info in clip.infos])
        #: Runs with the same key are given the same views of a reference that they share.
        self.ref_key = (str(anchor.layout), anchor.crop, self.coding, self.size, scaler, self._rate)

    def frame(self, pair: Pair, chroma: bool, like: Frame | None = None) -> Frame:
        """`like` is this frame of a run with the same `ref_key`, whose reference need not be converted again."""
        dist = tuple(self._view(picture, self._clips["dist"], chroma) for picture in pair.dist)
        ref = like.ref if like else tuple(self._view(picture, self._anchor, chroma) for picture in pair.ref)
        if not (ref and dist and self.steps["ref"]):
            source = ref or dist
        elif like:
            source = like.source
        else:
            source = tuple(self._view(each, self._anchor, chroma, colour.own_coding(each.coding)) for each in pair.ref)
        return Frame(index=pair.index, ref=ref, dist=dist, source=source, ref_index=pair.ref_index, rate=self._rate)

    def needs_chroma(self, clip: Clip) -> bool:
        return any(colour.changes_matrix(coding, self.coding) for coding in clip.codings)

    def _plan(self, clip: Clip) -> list[str]:
        planned: list[str] = []
        for info, coding in zip(clip.infos, clip.codings, strict=True):
            steps = [str(info.orientation)] if any(info.orientation) else []
            if clip.crop:
                steps.append(f"views cropped to {clip.crop}")
            steps += colour.describe_conversion(coding, self.coding)
            size = clip.view_size_of(info)
            if size != self.size:
                self._check_scaling(clip, info, size)
                steps.append(f"views scaled from {describe_size(size)} to {describe_size(self.size)} ({self._scaler})")
            if steps and steps != ["RGB to bt601 luma"]:  # the definition of luma is no news
                self._remarks.note(f"{info.name}: {'; '.join(steps)}.")
            planned += [step for step in steps if step not in planned]
        return planned

    def _check_scaling(self, clip: Clip, info: InputInfo, size: Size) -> None:
        sizes = f"{info.name} has views of {describe_size(size)}, and {self._anchor.name} of {describe_size(self.size)}"
        if clip is self._anchor:
            raise VqpipeError(f"The eyes differ in size: {sizes}. Check that they belong together.")
        theirs = self._anchor.shown_shapes(self.size)
        if not any(same_shape(mine, other) for mine in clip.shown_shapes(size) for other in theirs):
            raise OtherShape(f"{sizes}: another shape, so one is cropped or padded, or its layout is misread.")
        if self._scaler == "none":
            raise VqpipeError(f"{sizes}. Use --scale bicubic or lanczos to compare them.")

    def _warn_of_doubts(self, infos: list[InputInfo]) -> None:
        def first(**wanted: object) -> str | None:
            fits = (i for i in infos if all(getattr(i.coding, key) == value for key, value in wanted.items()))
            return next((info.name for info in fits), None)

        warn = self._remarks.warn
        untagged = first(model="yuv", full_range=None)
        if first(model="rgb"):
            if vague := untagged or first(model="yuv", matrix=None):
                warn(
                    f"{vague} does not state both its range and its matrix, so RGB is converted with "
                    f"{self.coding.matrix} at {'full' if self.coding.full_range else 'limited'} range. "
                    "Tag the video if it was made otherwise."
                )
        elif untagged and (full := first(model="yuv", full_range=True)):
            warn(
                f"{full} is full range and {untagged} has no range tag, so it is not converted. "
                "If it is limited, tag it."
            )
        if odd := next((info for info in infos if info.coding.matrix not in (None, *MATRICES)), None):
            self._warn_of_matrices(odd, infos)
        if hdr := next((info for info in infos if info.coding.transfer != "sdr"), None):
            self._warn_of_transfers(hdr, infos)
        interlaced = next((info.name for info in infos if info.interlaced), None)
        progressive = next((info.name for info in infos if info.interlaced is False), None)
        if interlaced and progressive:
            warn(f"{interlaced} is interlaced and {progressive} is progressive. Neither is deinterlaced here.")

    def _warn_of_matrices(self, odd: InputInfo, infos: list[InputInfo]) -> None:
        if other := next((info for info in infos if info.coding.matrix != odd.coding.matrix), None):
            self._remarks.warn(
                f"{odd.name} has the matrix {odd.coding.matrix}, which vqpipe cannot convert, and {other.name} is not "
                f"known to have the same. {_UNCONVERTED}"
            )

    def _warn_of_transfers(self, hdr: InputInfo, infos: list[InputInfo]) -> None:
        other = next((info for info in infos if info.coding.transfer != hdr.coding.transfer), None)
        if other is None:
            return
        start = f"{hdr.name} is HDR ({hdr.coding.transfer.upper()}) and {other.name}"
        if other.coding.transfer == "sdr" and not other.coding.transfer_tagged:
            finding = f"{start} does not state its transfer, so they may have different transfer functions"
        else:
            finding = f"{start} is {other.coding.transfer.upper()}, so they have different transfer functions"
        self._remarks.warn(f"{finding}. {_UNCONVERTED}")

    def _view(self, picture: Picture, clip: Clip, chroma: bool, target: Coding | None = None) -> View:
        """The picture at the common size, in `target` or the common coding."""
        target = target or self.coding
        if picture.coding not in clip.codings:
            self._check_new_coding(clip, picture, target)
        planes = colour.convert(picture.planes, picture.coding, target, chroma)
        if chroma and len(planes) == 1 and all(coding.model != "grey" for coding in clip.codings):
            # Programs that shrink PNG files store a frame without colour as grey.
            planes += (np.full_like(planes[0], 1 << target.bit_depth - 1),) * 2
        if picture.size != self.size:
            self._check_new_size(clip, picture.size)
        luma = self._fit(planes[0], self.size, target.bit_depth)
        others = [self._fit(plane, target.chroma_size(*self.size), target.bit_depth) for plane in planes[1:]]
        return View(
            luma=luma,
            chroma=(others[0], others[1]) if others else None,
            bit_depth=target.bit_depth,
            full_range=None if picture.coding.full_range is None else target.full_range,
            matrix=MATRICES.get(target.matrix or ""),
            transfer=picture.coding.transfer,
            projection=self._projection(clip),
        )

    def _projection(self, clip: Clip) -> str | None:
        tagged = clip if clip.info.projection else self._anchor
        projection = tagged.info.projection
        is_whole = tagged.view_size == tagged.layout.view_size(tagged.info.upright_size)
        # A part of such a picture no longer reaches from pole to pole, or all the way round.
        return "partial equirectangular" if "equirectangular" in str(projection) and not is_whole else projection

    def _check_new_coding(self, clip: Clip, picture: Picture, target: Coding) -> None:
        """For a picture that is not coded as its input's first is, for which the conversion was planned."""
        coding, first, warn = picture.coding, clip.codings[0], self._remarks.warn
        if coding.bit_depth > target.bit_depth:
            raise VqpipeError(f"{clip.name} changes to {coding.bit_depth} bits part-way. Score the parts apart.")
        if colour.changes_matrix(coding, target) and len(picture.planes) == 1:
            raise VqpipeError(
                f"{clip.name} changes its matrix to {coding.matrix} part-way, and converting that takes its chroma. "
                "Add a colour metric, such as chroma_psnr, so that chroma is read, or score the parts apart."
            )
        if all(coding.transfer != known.transfer for known in clip.codings):
            warn(f"{clip.name} changes its transfer function to {coding.transfer.upper()} part-way. {_UNCONVERTED}")
        if coding.model == first.model == "yuv":
            if bool(coding.full_range) != bool(first.full_range) and None in (coding.full_range, target.full_range):
                warn(f"{clip.name} changes its range part-way, and not every part has a range tag. {_UNCONVERTED}")
            if coding.matrix not in (None, first.matrix) and not {coding.matrix, target.matrix} <= MATRICES.keys():
                warn(f"{clip.name} changes its matrix to {coding.matrix} part-way. {_UNCONVERTED}")
        planned = {step for known in clip.codings for step in colour.describe_conversion(known, self.coding)}
        if steps := [step for step in colour.describe_conversion(coding, self.coding) if step not in planned]:
            self._remarks.note(f"{clip.name} changes part-way, and from there is converted: {'; '.join(steps)}.")

    def _check_new_size(self, clip: Clip, size: Size) -> None:
        if any(size == clip.view_size_of(info) for info in clip.infos):
            return
        change = f"{clip.name} changes from views of {describe_size(clip.view_size)} to {describe_size(size)} part-way"
        if not same_shape(size, clip.view_size):
            raise VqpipeError(f"{change}, which is another shape. Score the parts apart.")
        if self._scaler == "none":
            raise VqpipeError(f"{change}. Use --scale bicubic or lanczos.")
        self._remarks.note(f"{change}; they are scaled to {describe_size(self.size)} ({self._scaler}).")

    def _fit(self, plane: Array, size: Size, bit_depth: int) -> Array:
        if plane.shape[::-1] != size:
            return resize(plane, size, bit_depth, "bicubic" if self._scaler == "none" else self._scaler)
        return plane if plane.strides[1] == plane.itemsize and plane.strides[0] > 0 else np.ascontiguousarray(plane)
