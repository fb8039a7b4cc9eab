"""A set's page tells which encodes are really better, as `vqpipe compare` does."""

import numpy as np
import pytest

import vqpipe
from support.pictures import moving
from support.videos import write
from vqpipe.report.sources import open_source
from vqpipe.report.writing import checked_choices


def section_of(folder, against=None):
    source = open_source(folder, checked_choices(against=against))
    source.catch_up()
    return next((s for s in source.page(pictures=False).sections if s.title == "Better or worse"), None)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """`twin` has the noise of `base` in another order, so its score is the same."""
    folder, ref = tmp_path_factory.mktemp("encodes"), moving(24)[0] // 2 + 64
    random = np.random.default_rng(0)
    noise = random.normal(size=ref.shape) * random.uniform(3, 5, (len(ref), 1, 1))
    errors = {"ref": 0, "base": noise, "fine": noise / 2, "twin": random.permutation(noise), "rough": 2 * noise}
    return {
        name: write(folder / f"{name}.y4m", np.rint(ref + error).astype(np.uint8)) for name, error in errors.items()
    }


def test_the_page_gives_the_differences_that_compare_gives(files, tmp_path):
    ref, *encodes = files.values()
    found = vqpipe.compare(ref, encodes, metrics="psnr,si", out=tmp_path, workers=1)["differences"]
    found = [each for each in found if each["metric"] == "psnr"]
    section = section_of(tmp_path)
    assert section.grid.header == ["name", "bit rate", "psnr (dB)"]
    assert [(name.text, gap.value, gap.details, gap.tone) for name, _, gap in section.grid.rows] == [
        (each["encode"], each["difference"], ["{:+.3f} to {:+.3f}".format(*each["ci95"]), each["verdict"]], tone)
        for each, tone in zip(found, ("good", "", "bad"), strict=True)
    ]
    assert [gap.value for *_, gap in section.grid.rows] == pytest.approx([6.02, 0, -6.02], abs=0.1)
    assert section.texts == ["By psnr, against base: 1 better, 1 worse, 1 with no clear difference."]
    assert "against rough: 3 better." in section_of(tmp_path, "rough").texts[0]
    with pytest.raises(vqpipe.VqpipeError, match="Did you mean 'rough'"):
        section_of(tmp_path, "ruogh")


def test_encodes_that_are_too_short_for_an_interval_get_no_verdicts(files, tmp_path):
    vqpipe.compare(files["ref"], [files["base"], files["fine"]], metrics="psnr", frames=1, out=tmp_path, workers=1)
    assert section_of(tmp_path) is None


def test_each_source_has_its_own_encode_to_hold_the_others_against(files, tmp_path):
    (tmp_path / "broken.y4m").write_text("Not a video.")
    files = files | {"broken": tmp_path / "broken.y4m"}
    sources = {"a": ("broken", "base", "fine"), "b": ("base", "rough", "fine"), "c": ("base", "rough"), "d": ("fine",)}
    sequences = [
        {"name": f"{source}-{name}", "source": source, "condition": name, "ref": files["ref"], "dist": files[name]}
        for source, names in sources.items()
        for name in names
    ]
    sequences = [{key: str(value) for key, value in sequence.items()} for sequence in sequences]
    vqpipe.run_set({"metrics": "psnr", "sequences": sequences}, tmp_path / "set", workers=1)

    def pairs(against):
        return [f"{row[0].text} {row[0].details[0]}" for row in section_of(tmp_path / "set", against).grid.rows]

    assert pairs(None) == [f"{name} against {name[0]}-base" for name in ("a-fine", "b-rough", "b-fine", "c-rough")]
    expected = ["a-base against a-fine", "b-base against b-fine", "b-rough against b-fine", "c-rough against c-base"]
    assert pairs("fine") == pairs("b-fine") == expected
    assert "a-broken, which is not complete" in section_of(tmp_path / "set", "broken").texts[0]
