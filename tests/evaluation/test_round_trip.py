"""Random studies, written in every shape and kind of file, are read back as they were."""

import io
import json

import numpy as np
import openpyxl
import pytest
import scipy.io
import xlwt
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import vqpipe

STEMS = st.sampled_from(
    ["clip", "caf\u00e9", "park joy", "a,b", "x;y", 'say "hi"', "jpeg/im", "wn\\im", "#1", "1e", "\u6d77"]
)
SEEDED = settings(max_examples=12, derandomize=True, deadline=None, database=None, phases=[Phase.generate])


@st.composite
def studies(draw):
    """Names, and a matrix of votes in which NaN is none."""
    encodes, viewers = draw(st.integers(4, 40)), draw(st.integers(2, 12))
    stems, ending = draw(st.lists(STEMS, min_size=1, max_size=3)), draw(st.sampled_from(["", ".mp4"]))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    votes = draw(
        st.sampled_from([rng.integers(1, 6, (encodes, viewers)), rng.uniform(0, 100, (encodes, viewers)).round(1)])
    )
    absent = rng.random(votes.shape) < draw(st.sampled_from([0, 0.3]))
    absent[:, :2] = False
    return [f"{stems[n % len(stems)]}_{n}{ending}" for n in range(encodes)], np.where(absent, np.nan, votes)


def turned(rows):
    return [list(column) for column in zip(*rows, strict=True)]


def shapes(names, votes, no_vote):
    mos = np.nanmean(votes, axis=1).tolist()
    viewers = [f"Subject{n}" for n in range(votes.shape[1])]
    cast = [[no_vote if np.isnan(vote) else vote for vote in row] for row in votes.tolist()]
    plain = [["Video", "MOS", "std"], *turned([names, mos, np.nanstd(votes, axis=1).tolist()])]
    wide = [["name", *viewers], *([name, *row] for name, row in zip(names, cast, strict=True))]
    long = [[viewers[v], name, cast[n][v]] for v in range(len(viewers)) for n, name in enumerate(names)]
    return {
        "plain": plain,
        "no header": turned([names, mos]),
        "no header, score first": turned([mos, names]),
        "transposed": turned(plain),
        "a column per viewer": wide,
        "a row per viewer": turned([["viewer", *viewers], *wide[1:]]),
        "a row per vote": [["subject", "file", "rating"], *long],
    }


def text(delimiter, decimal=".", encoding="utf-8", newline="\n", blank=""):
    def written(value):
        if not isinstance(value, str):
            return blank if value is None else f"{value:.12f}".replace(".", decimal)
        quoted = '"' in value or delimiter.strip(" ") in value if delimiter.strip(" ") else " " in value
        return '"' + value.replace('"', '""') + '"' if quoted else value

    return lambda rows: "".join(delimiter.join(map(written, row)) + newline for row in rows).encode(encoding)


def saved(save):
    data = io.BytesIO()
    save(data)
    return data.getvalue()


def xlsx(rows):
    book = openpyxl.Workbook()
    for row in (["Results"], [], *rows):
        book.active.append([None, *row])
    return saved(book.save)


def xls(rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Results")
    for (line, column), value in np.ndenumerate(np.array(rows, object)):
        sheet.write(line, column, value)
    return saved(book.save)


def matlab_cells(rows):
    cells = np.array([[np.nan if value is None else value for value in row] for row in rows], object)
    return saved(lambda file: scipy.io.savemat(file, {"results": cells}, do_compression=True))


FILES = {
    "commas": text(","),
    "semicolons": text(";", ",", "utf-8-sig", "\r\n"),
    "tabs": text("\t", encoding="utf-16"),
    "spaces": text(" ", blank="NaN"),
    "wide spaces": text("   ", ",", blank="-"),
    "xlsx": xlsx,
    "xls": xls,
    "MATLAB": matlab_cells,
    "JSON": lambda rows: json.dumps(rows).encode(),
}


def assert_read_back(path, content, names, votes):
    path.write_bytes(content)
    found = vqpipe.evaluate({name: n for n, name in enumerate(names[::-1])}, path, mapping="none")
    assert (found["points"]["names"], found["warnings"]) == (names[::-1], [])
    assert found["points"]["target"] == pytest.approx(np.nanmean(votes, axis=1)[::-1], abs=1e-11)


@pytest.mark.parametrize("kind", FILES)
@SEEDED
@given(study=studies(), no_vote=st.sampled_from([None, -1]))
def test_every_shape_in_every_kind_of_file(tmp_path_factory, kind, study, no_vote):
    for shape, rows in shapes(*study, no_vote).items():
        assert_read_back(tmp_path_factory.getbasetemp() / shape, FILES[kind](rows), *study)


@SEEDED
@given(study=studies(), orientation=st.sampled_from(["row", "column"]))
def test_every_layout_of_matlab_variables(tmp_path_factory, study, orientation):
    names, votes = study
    cells, mos = np.array(names, object), np.nanmean(votes, axis=1)
    for variables in (
        {"img_names": cells, "dmos": mos, "levels": [1.0, 2.0, 3.0]},
        {"padded": np.array(names), "mos": mos},
        {"study": {"files": cells, "MOS": mos}},
        {"study": np.rec.fromarrays([cells, mos], names="name,mos")},
        {"names": cells, "votes": votes},
    ):
        data = io.BytesIO()
        scipy.io.savemat(data, variables, oned_as=orientation)
        assert_read_back(tmp_path_factory.getbasetemp() / "study.mat", data.getvalue(), names, votes)
