"""`vqpipe probe`."""

from typing import Any

import click

from ..errors import counted
from ..files import to_json
from ..media.options import Scope
from . import options as shared
from .messages import emit, printable, tell_remarks
from .options import without_unset

_LAYOUTS = {
    "mono": "2D",
    "files": "one file per eye",
    "sbs": "side by side",
    "tb": "top and bottom",
    "frames": "alternating frames",
    "streams": "one stream per eye",
    "mvhevc": "MV-HEVC",
}
_SOURCES = {
    "option": "as --layout says",
    "metadata": "as its metadata says",
    "name": "going by its name",
    "file type": "as this type of file is",
    "geometry": "going by its streams",
    "size": "going by its size",
    "default": "as nothing marks it as stereo",
}


@shared.command("vqpipe probe encode.mp4")
@click.argument("file")
@shared.input_options(Scope.FILE | Scope.REF)
@shared.as_json
def probe(file: str, as_json: bool, **storage: Any) -> None:
    """Say how a file will be read, and why."""
    from ..scoring import api

    found = api.probe(file, **without_unset(storage))
    tell_remarks(found["notes"], found["warnings"])
    if as_json:
        emit(to_json(found))
        return
    stored, layout = found["files"][0], found["layout"]
    if found["views"] < 2:
        order = ""
    elif layout.startswith("mvhevc"):  # Either eye may be the base layer.
        order = ", eyes exchanged" if layout.endswith("_rl") else ", eyes as tagged"
    else:
        order = ", right eye first" if layout.endswith("_rl") else ", left eye first"
    lines = {
        "file": stored["name"],
        "stored as": "{format}, {codec}, {size[0]}x{size[1]}, {pix_fmt}".format(**stored),
        "layout": f"{layout} ({_LAYOUTS[layout.removesuffix('_rl')]}{order}), {_SOURCES[found['layout_source']]}",
        "views": "{views} of {view_size[0]}x{view_size[1]}".format(**found),
        "projection": stored["projection"] or "flat",
        "samples": f"{stored['bit_depth']} bit, range {stored['range'] or 'not tagged'}, "
        f"matrix {stored['matrix_tag'] or 'not tagged'}, {stored['transfer'].upper()}",
        "scan": {True: "interlaced", False: "progressive", None: "not stated"}[stored["interlaced"]],
        "rate": f"{found['fps']:.6g} fps" if found["fps"] else "not stated",
        "length": f"{counted(stored['frames_hint'], 'frame')}, by its header or size"
        if stored["frames_hint"]
        else "not stated",
        "conversions": "; ".join(found["conversions"]) or "none",
    }
    emit("".join(f"{label:<12}{printable(text)}\n" for label, text in lines.items()))
    if stored["account"]:
        emit("\n" + "".join(map(_account_line, stored["account"])))


def _account_line(entry: dict[str, str]) -> str:
    sentence = printable(f"{entry['part']} {entry['detail']}")
    return f"{entry['treatment']:<12}{sentence[0].upper()}{sentence[1:]}\n"
