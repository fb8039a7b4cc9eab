"""The `vmaf` metric."""

from __future__ import annotations

import functools
import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Self, get_args

import av

from vqpipe.errors import VqpipeError, reason, suggestion
from vqpipe.frames import Frame
from vqpipe.stage import Metric, Needs, Note, option

from .filtering import FilterMetric, Pair
from .graph import libvmaf_scores, yuv_picture

BuiltInModel = Literal["vmaf_v0.6.1", "vmaf_v0.6.1neg", "vmaf_4k_v0.6.1", "vmaf_4k_v0.6.1neg"]
#: Each run costs two more frames. The engine shortens runs that would take too much memory.
_RUN = 32
#: At these widths the ADM feature of libvmaf 3.2 reads memory that it never wrote. The second range is AVX2's.
_UNSOUND_WIDTHS = (*range(65, 69), *range(81, 85))


@dataclass
class Vmaf(FilterMetric):
    model: BuiltInModel | Path = option("vmaf_v0.6.1", "A built-in model, or a model file in libvmaf's JSON")

    name = "vmaf"
    paper = "Netflix, Video Multi-Method Assessment Fusion (libvmaf)"

    @functools.cached_property
    def _model_text(self) -> str | None:
        """None for a built-in model."""
        if not isinstance(self.model, Path):
            return None
        try:
            text = self.model.read_text(encoding="utf-8")
            if {"model", "feature_names"} <= json.loads(text)["model_dict"].keys():
                return text
        except OSError as error:
            built_in = get_args(BuiltInModel)
            raise VqpipeError(
                f"Cannot read the VMAF model {self.model}: {reason(error)}.{suggestion(self.model.name, built_in)} "
                f"Give a model file, or one of {', '.join(built_in)}."
            ) from error
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            pass
        raise VqpipeError(f"{self.model} is not a VMAF model. Give a single model in libvmaf's JSON format.")

    def needs(self) -> Needs:
        if self._model_text is None:
            return Needs(min_size=64, before=1, after=1, run=_RUN)
        # Newer models look at colour, and their motion term at up to five frames, which it then averages.
        before, after = (4, 2) if re.search("motion3|five_frame|moving_average", self._model_text) else (1, 1)
        return Needs(chroma="optional", min_size=64, before=before, after=after, run=_RUN)

    def gives(self) -> list[Metric]:
        if isinstance(self.model, Path):
            return [Metric(self.name, f"VMAF of each view, by the model {self.model.name}")]
        return [Metric(self.name, "VMAF of each view, from 0 to 100", limits=(0, 100))]

    def check(self, first: Frame) -> list[str]:
        remarks, (height, width) = super().check(first), first.ref[0].luma.shape
        if width in _UNSOUND_WIDTHS:
            raise VqpipeError(
                f"vmaf cannot score views that are {width} pixels wide: from 65 to 68 and from 81 to 84, libvmaf's "
                "result changes from run to run. Crop or scale the views, or choose other metrics with -m."
            )
        if self.model in ("vmaf_v0.6.1", "vmaf_v0.6.1neg") and (width >= 3840 or height >= 2160):
            remarks.append(
                Note(
                    f"The views are {width}x{height}, and the model {self.model} was trained on 1080p. For a 4K "
                    f"screen watched from 1.5 times its height, use --set vmaf.model=vmaf_4k{str(self.model)[4:]}."
                )
            )
        return remarks

    def score_clip(self, metrics: Sequence[Self], pairs: Sequence[Pair], rate: float | None) -> list[dict[str, float]]:
        colour = self.needs().chroma != "no"
        clip = ((yuv_picture(h, colour=colour), yuv_picture(f, colour=colour)) for f, h in pairs)
        try:
            scores = [frame.get("vmaf") for frame in libvmaf_scores(clip, {"model": self._model_option()})]
        except (av.FFmpegError, FileNotFoundError) as error:
            if isinstance(self.model, Path):
                raise VqpipeError(
                    f"libvmaf cannot score these views with {self.model}. The model may be damaged, or use features "
                    f"that this PyAV ({av.__version__}) lacks or that need larger views."
                ) from error
            raise
        if None in scores:
            raise VqpipeError(
                f"libvmaf gave no number with the model {self.model}. Choose another with --set vmaf.model."
            )
        return [{self.name: score} for score in scores if score is not None]

    def _model_option(self) -> str:
        if not isinstance(self.model, Path):
            return f"version={self.model}"
        # The filter splits this text at colons, such as a Windows drive's, and strips backslashes and quotes.
        return "path=" + re.sub(r"[\\:=' ]", r"\\\g<0>", str(self.model))
