"""A diagnosis as people read it in a terminal."""

import textwrap
from typing import Any

from ..diagnosis.faults import faulty_scenes
from ..diagnosis.wording import input_name, scene_title, tally
from ..files import to_json
from .display import show
from .tables import line_width


def show_diagnosis(document: dict[str, Any]) -> None:
    """The scenes that have faults, the worst first. A set shows each reference once."""
    films = {to_json([film["input"], film["scenes"]]): film for film in document.get("encodes", [document])}
    for number, film in enumerate(films.values()):
        if "encodes" in document:
            show(*([""] if number else []), f"{input_name(film)}, the source {film['source']}:")
        faulty = faulty_scenes(film)
        width = max((len(finding.fault) for _, found in faulty for finding in found), default=0)
        for scene, found in faulty:
            show(scene_title(scene, film))
            for finding in found:
                lead = f"  {finding.fault:{width}}  "
                show(
                    textwrap.fill(finding.advice, line_width(), initial_indent=lead, subsequent_indent=" " * len(lead))
                )
            show("")
        show(textwrap.fill(tally(film), line_width()))
