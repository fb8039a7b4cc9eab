"""Shared passes, what stages declare, and the table of built-in names."""

import pkgutil
import subprocess
import sys

import numpy as np
import pytest

import vqpipe
from support.pictures import deepened, degraded, moving
from support.videos import write_pair
from vqpipe import Map, Metric, Stage
from vqpipe.pipeline.catalogue import Catalogue
from vqpipe.pipeline.plan import Plan
from vqpipe.remarks import Remarks
from vqpipe.stage import Note
from vqpipe.stages import BUILT_IN, Weighted

VIEWS = moving(2, 101, 67)


def rows(ref, dist, metrics, **settings):
    return list(vqpipe.stream(ref, dist, metrics=metrics, checks=False, **settings))


@pytest.mark.parametrize("bits", [8, 16])
def test_no_value_depends_on_which_other_metrics_are_asked_for(bits):
    ref = tuple(deepened(view, bits) for view in VIEWS)
    together = rows(ref, degraded(ref), "weighted,siti", bit_depth=bits)
    asked = ["psnr", "dpsnr", "ssim", "dssim", "pw_ssim", "si", "dpw_ssim,psnr", "pw_ssim,ti"]
    for metrics in [*asked, "p_pw_ssim", "r_dpw_ssim", "l_dpw_ssim,si"] if bits == 8 else asked:
        for alone, among in zip(rows(ref, degraded(ref), metrics, bit_depth=bits), together, strict=True):
            assert alone.items() <= among.items()


def test_si_is_of_the_source_also_when_the_maps_are_of_a_converted_reference(tmp_path):
    dist = write_pair(tmp_path, "deep.y4m", [deepened(view, 10) for view in moving(2)], bits=10)
    assert [row["si"] for row in rows(moving(2), dist, "si,pw_ssim")] == [
        row["si"] for row in rows(moving(2), None, "si")
    ]


def test_the_twelve_with_si_and_ti_take_four_steps_and_the_references_two_stay_apart():
    steps = Plan(Catalogue((), Remarks()), ["weighted", "siti"], {}).steps
    assert sorted(step.needs().dist for step in steps) == [False, False, True, True]


class Ones(Stage):
    def __init__(self, declared):
        self.name, self._declared = declared.name, declared

    def gives(self):
        return [self._declared]

    def compute(self, frame):
        return {self.name: [np.ones(view.luma.shape) for view in frame.ref]}

    def check(self, first):
        return [Note("So you know."), "Beware."]


@pytest.mark.parametrize(
    ("declared", "expected"),
    [
        (Map("likeness", higher_is_better=True, limits=(-1, 1)), (True, (-1, 1), True)),
        (Map("one_minus_ssim", higher_is_better=False, limits=(0, 2)), (False, (0, 2), False)),
        (Map("my_ssim"), (True, (-1, 1), True)),
        (Map("texture"), (None, (None, None), False)),
    ],
)
def test_a_weighted_mean_has_the_scale_that_its_map_declares(declared, expected):
    stages = [Ones(declared), Weighted("x", declared.name)]
    metric = vqpipe.score(VIEWS, VIEWS, metrics="x", plugins=stages).metrics["x"]
    assert (metric.higher_is_better, metric.limits, metric.bounded) == expected
    assert vqpipe.list_metrics("x", plugins=stages)["metrics"]["x"]["higher_is_better"] == expected[0]


def test_a_stage_can_give_a_note_as_well_as_a_warning():
    result = vqpipe.score(VIEWS, degraded(VIEWS), metrics=[Weighted("x", "ones")], plugins=[Ones(Map("ones"))])
    assert "So you know." in result.notes and result.warnings == ["Beware."]


def test_limits_come_back_from_json_as_they_were():
    assert Metric("m", limits=[0, None]) == Metric("m", limits=(0, None))


def test_a_plug_in_keeps_a_name_that_a_later_built_in_stage_has_too():
    own = [Ones(Map("latitude")), Weighted("ws_ssim", "block_ssim", ["latitude"])]
    result = vqpipe.score(VIEWS, degraded(VIEWS), metrics="ssim,ws_ssim,ws_dpw_ssim", plugins=own)
    assert result["ws_ssim"].score == pytest.approx(result["ssim"].score)
    assert "Your own 'ws_ssim' takes the place of the built-in one." in result.notes


def test_each_name_in_the_table_is_of_the_stages_beside_it():
    for place, names in BUILT_IN.items():
        found = pkgutil.resolve_name(f"vqpipe.stages.{place}")
        stages = [
            item() if isinstance(item, type) else item
            for item in (found if isinstance(found, tuple | list) else [found])
        ]
        own = {name for stage in stages for name in (stage.name, *(output.name for output in stage.gives()))}
        # The first name may stand for the whole list.
        assert set(names[1:] if len(stages) > 1 else names) <= own


def test_a_run_imports_only_the_stages_that_it_uses():
    script = (
        "import sys, numpy, vqpipe; views = tuple(numpy.zeros((2, 16, 16), 'u1')); vqpipe.score(views, views); "
        "print(*sys.modules)"
    )
    modules = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "vqpipe.stages.weighted" in modules
    assert not modules & {"cv2", "pywt", "vqpipe.stages.libvmaf", "vqpipe.stages.bjnd", "vqpipe.stages.ssim.gaussian"}
