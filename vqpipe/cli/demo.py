"""`vqpipe demo`."""

import sys
import tempfile
from pathlib import Path

import click

from .messages import Exit, tell, tell_remarks
from .options import option

_FOLDER = "vqpipe-demo"


@click.command()
@option("--out", metavar="DIR", help=f"Where to write. Default: {_FOLDER}.")
def demo(out: Path | None) -> None:
    """Encode a real stereo scene at QP 32, 38 and 44, and score it.

    Then plant two faults of the stereo in a short film, and find them. It also writes reports, and small sets
    on which to try the sample configs.
    """
    from ..demo.faulty_film import PLANTED, write_faulty_film
    from ..demo.samples import write_samples
    from ..demo.showing import write_scene
    from ..diagnosis.api import diagnose
    from ..files import is_writable_folder
    from ..report.writing import write_report
    from ..sets.api import run_set
    from ..sets.folder import SetFolder
    from .diagnosis_display import show_diagnosis
    from .display import show
    from .set_display import show_set

    folder = out or Path(_FOLDER if is_writable_folder(Path()) else tempfile.mkdtemp(prefix=f"{_FOLDER}-"))
    tell("note", "Encoding a pan over a stereo photograph with x264.")
    config = write_scene(folder)
    write_samples(folder)
    tell("note", "Scoring it. The first run takes some seconds more, to compile its kernels.")
    scored = SetFolder(folder / "scores")
    result = run_set(config, scored.path, workers=1)
    tell_remarks((), result.warnings)
    record = scored.read()
    show_set(record)
    if not result.complete:
        sys.exit(Exit.INCOMPLETE)
    middle = record.entries[1]
    write_report(scored.path / middle.log, folder / "report.html")
    write_report(scored.path, folder / "ladder.html")

    film = folder / "film_sbs.mp4"
    write_faulty_film(film)
    show("", f"Diagnosing {film.name}. {PLANTED}", "")
    show_diagnosis(diagnose(film, layout="sbs", log=folder / "film.jsonl", overwrite=True))
    write_report(folder / "film.jsonl", folder / "diagnosis.html")
    show(
        "",
        f"Report of {middle.name}:      {folder / 'report.html'}",
        f"Report of all three: {folder / 'ladder.html'}",
        f"Report of the film:  {folder / 'diagnosis.html'}",
        f"To see any frame:    vqpipe view {scored.path}",
    )
