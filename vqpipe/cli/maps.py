"""`vqpipe maps`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from ..errors import VqpipeError
from .messages import emit, printable, tell
from .options import Plugins, Settings, input_options, option_group, stage_options, storage_options


@option_group("inputs", input_options)
@option_group("storage", storage_options)
def maps(
    *,
    inputs: dict[str, Any],
    storage: dict[str, Any],
    names: Annotated[list[str], Option("--map", metavar="A,B", help="Maps to save. `vqpipe metrics` lists them.")],
    at: Annotated[str, Option(metavar="N,M", help="The frames, counted from 0.")] = "0",
    out: Annotated[Path, Option(metavar="DIR", help="Where the PNG and .npy files go.")],
    settings: Settings = None,
    plugins: Plugins = None,
) -> None:
    """Save any stage's map as pictures, for chosen frames."""
    from ..remarks import Remarks
    from ..report.maps import draw_maps
    from ..scoring.request import Request

    if not all(part.strip().isdecimal() for part in at.split(",")):
        raise VqpipeError(f"--at takes frame numbers, such as 0,120, not '{at}'.")
    request = Request(**inputs, **storage, options=stage_options(settings), plugins=plugins or ())
    saved = draw_maps(request, names, [int(part) for part in at.split(",")], out, Remarks(tell))
    emit("".join(f"{printable(path)}\n" for path in saved))
