"""`vqpipe maps`."""

from pathlib import Path
from typing import Any

from ..errors import VqpipeError
from ..media.options import Scope
from . import options as shared
from .messages import emit, printable, tell
from .options import option, with_sides


@shared.command("vqpipe maps -r master.mov -d encode.mp4 --layout sbs --map block_ssim --at 0,12 --out maps")
@shared.inputs
@shared.input_options(Scope.FILE | Scope.REF | Scope.DIST | Scope.PAIRING)
@option(
    "--map", "names", metavar="A,B", multiple=True, required=True, help="What to save. `vqpipe metrics` lists the maps."
)
@option("--at", metavar="N,M", default="0", help="The frames, counted from 0.")
@option("--out", metavar="DIR", required=True, help="Where the PNG and .npy files go.")
@shared.stage_options
@shared.plugins
def maps(names: list[str], at: str, out: Path, **given: Any) -> None:
    """Save maps of chosen frames as pictures, such as the SSIM of each block."""
    from ..remarks import Remarks
    from ..report.maps import draw_maps
    from ..scoring.request import Request

    if not all(part.strip().isdecimal() for part in at.split(",")):
        raise VqpipeError(f"--at takes frame numbers, such as 0,120, not '{at}'.")
    request = Request(**with_sides(given))
    saved = draw_maps(request, names, [int(part) for part in at.split(",")], out, Remarks(tell))
    emit("".join(f"{printable(path)}\n" for path in saved))
