import numpy as np
import pandas as pd
import pytest

import vqpipe
from vqpipe.evaluation.matching import match


@pytest.mark.parametrize(
    ("ours", "theirs", "pairs"),
    [
        (["jpeg/im2.bmp"], ["wn/im2.bmp"], {}),
        (["jpeg/im2.bmp"], ["wn\\im2.bmp", "JPEG\\im2.bmp"], {0: 1}),
        (["/study/jpeg/im2.bmp"], ["wn/im2.bmp", "im2.bmp", "./jpeg/im2.bmp"], {0: 2}),
        (["jpeg/im2"], ["C:\\live\\wn\\im2.bmp", "C:\\live\\jpeg\\im2.bmp"], {0: 1}),
        (["/home/me/jpeg/im2.bmp"], ["C:\\live\\wn\\im2.bmp", "C:\\live\\jpeg\\im2.bmp"], {0: 1}),
        (["/home/me/jpeg/im2.bmp"], ["C:\\live\\wn\\im2.bmp"], {}),
        (["/live/phase1/jpeg/im2.bmp"], ["/live/phase2/jpeg/im2.bmp"], {}),
        (["phase1/jpeg/im2.bmp"], ["phase2/jpeg/im2.bmp"], {}),
        (["im2.bmp"], ["jpeg/im2.bmp", "wn/im2.bmp"], {}),
        (["jpeg/im2.bmp", "wn/im2.bmp"], ["im2.bmp"], {}),
        (["jpeg/im2.bmp", "im2.bmp"], ["jpeg/im2.bmp", "wn/im2.bmp"], {0: 0}),
        (["a.mp4", "a.webm", "b.mp4"], ["x/a.webm", "x/a.mp4", "x/b.yuv"], {0: 1, 1: 0, 2: 2}),
        (["a.mp4", "a.webm"], ["a.mp4", "a.mkv"], {0: 0}),
        (["src1_hrc2"], ["clips/NAMA_SRC01_HRC02.avi"], {0: 0}),
        (["src1_hrc2"], ["src01/hrc02/left.avi"], {0: 0}),
        (["left/src01_hrc02"], ["right/src01_hrc02"], {}),
    ],
)
def test_names_join_on_their_longest_ending_and_never_across_folders(ours, theirs, pairs):
    ours, theirs = ([(name,) for name in names] for names in (ours, theirs))
    assert match(ours, theirs, None).pairs == pairs
    assert match(theirs, ours, None).pairs == {b: a for a, b in pairs.items()}


def named(*folders):
    return {f"{folder}im{n}.bmp": n + 10 * k for k, folder in enumerate(folders) for n in range(6)}


def test_a_loose_match_is_noted_with_an_example():
    found = vqpipe.evaluate(named("wn/"), named("jpeg\\", "wn\\"))
    assert found["points"]["target"] == list(range(10, 16))
    assert found["notes"] == ["6 of 6 names are matched loosely, such as 'wn/im0.bmp' with 'wn\\im0.bmp'."]
    assert vqpipe.evaluate(named("wn/"), named("wn/"))["notes"] == []


def test_conflicting_folders_are_refused_until_the_user_waives_them():
    with pytest.raises(vqpipe.VqpipeError, match=r"'jpeg/im0.bmp'.*'wn/im0.bmp'.*folders conflict.*--folders"):
        vqpipe.evaluate(named("jpeg/"), named("wn/"))
    assert vqpipe.evaluate(named("jpeg/"), named("wn/"), folders=0)["metrics"]["score"]["n"] == 6
    found = vqpipe.evaluate(named("ours/wn/"), named("theirs/jpeg/", "theirs/wn/"), folders=1)
    assert found["points"]["target"] == list(range(10, 16))


def test_a_name_that_fits_several_is_left_out_and_named():
    found = vqpipe.evaluate(named(""), named("jpeg/") | {"wn/im3.bmp": 9})
    assert found["points"]["target"] == [0, 1, 2, 4, 5]
    assert "cannot be told apart" in found["warnings"][0]
    assert "im3.bmp" in found["warnings"][0]


def test_names_win_over_row_numbers_that_both_tables_call_id():
    ours = [{"id": n, "name": f"v{n}", "m": n} for n in range(6)]
    theirs = [{"id": n, "file": f"v{5 - n}", "mos": 5 - n} for n in range(6)]
    assert vqpipe.evaluate(ours, theirs)["points"]["target"] == list(range(6))


def test_labels_that_repeat_are_not_taken_for_names_or_viewers():
    rows = np.arange(12)
    table = pd.DataFrame({"image": ["park", "dog", "sea"] * 4, "m": rows**2, "mos": rows})
    twice = pd.concat([table[:6], table[6:].reset_index(drop=True)])
    for tables in (
        [table],
        [table.assign(subject=["a", "b"] * 6)],
        [table.set_index("image")],
        [table.set_index("image").rename_axis(None)],
        [twice.m, twice.mos],
    ):
        found = vqpipe.evaluate(*tables, mapping="linear")
        assert (found["points"]["target"], found["warnings"]) == (list(rows), [])
