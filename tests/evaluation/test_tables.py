"""Score tables as people save them give the clean file's result, or a message that names the cause."""

import io
import itertools
import json
import struct
import tracemalloc
import zipfile
import zlib

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
import xlwt

import vqpipe
from support.videos import real_file
from vqpipe.tables.matlab import matlab_grids

SCORES = [{"name": f"caf\u00e9 {n}", "psnr": 30.5 + n * n / 4} for n in range(8)]
CLEAN = "name,mos\n" + "".join(
    f"caf\u00e9 {n},{mos}\n" for n, mos in enumerate((1.25, 2.5, 2.125, 3.0, 3.75, 4.5, 4.25, 4.75))
)
FRAME = pd.read_csv(io.StringIO(CLEAN))


def workbook():
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["About this test", "nothing"])
    sheet = book.create_sheet("votes")
    for row in (["Results, session 2"], [], [None, "Name ", "MOS"], *([None, *row] for row in FRAME.values.tolist())):
        sheet.append(row)
    book.save(data)
    return data.getvalue()


def matlab(variables):
    data = io.BytesIO()
    scipy.io.savemat(data, variables)
    return data.getvalue()


def archive(member, megabytes):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as file, file.open(member, "w") as content:
        for _ in range(megabytes):
            content.write(bytes(1 << 20))
    return data.getvalue()


FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-be"),
    "code page": CLEAN.encode("cp1252"),
    "decomposed accents": CLEAN.replace("\u00e9", "e\u0301"),
    "old line ends": CLEAN.replace("\n", "\r"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "stated separator": "sep=;\r\n" + CLEAN.replace(",", ";"),
    "quoted decimal commas": FRAME.to_csv(index=False, decimal=","),
    "title and empty rows": "Results, session 2\n\n" + CLEAN.replace("\n", "\n,\n\n"),
    "case and spaces": CLEAN.upper().replace(",", " ,\u00a0"),
    "index column": FRAME.to_csv(),
    "names as paths": CLEAN.replace("caf", "C:\\clips\\caf").replace(",", ".mp4,").replace("name.mp4", "name"),
    "JSON rows": FRAME.to_json(orient="records"),
    "JSON columns": FRAME.to_json(),
    "JSON lines": FRAME.to_json(orient="records", lines=True),
    "JSON by name": json.dumps(FRAME.set_index("name").to_dict("index")),
    "xlsx": workbook(),
    "lined up, with spaces in names": "".join(f"{n:12}{mos}\n" for n, mos in [FRAME.columns, *FRAME.values]),
    "as R writes it": '"name" "mos"\n' + FRAME.to_csv(sep=" ", header=False),
    "two titles above names with spaces": "Results of the test\nSecond session, by room\n" + CLEAN,
    "no title above the names": CLEAN.removeprefix("name"),
    "no header": CLEAN.partition("\n")[2],
    "names under an unknown title": CLEAN.replace("name", "Datei"),
    "transposed, with the titles last": FRAME.set_index("name").T.assign(title="mos").to_csv(index=False),
    "MATLAB, among other variables": matlab(
        {"qp": [22, 27, 32], "n": FRAME.name.to_numpy(object), "mos": FRAME.mos.values}
    ),
}


def evaluated(tmp_path, content, **settings):
    path = tmp_path / "mos.dat"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return vqpipe.evaluate(SCORES, path, **settings)


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_result(tmp_path, form):
    found = evaluated(tmp_path, FORMS[form])
    assert (found["metrics"], found["warnings"]) == (evaluated(tmp_path, CLEAN)["metrics"], [])
    assert found["points"]["target"] == list(FRAME.mos)


@pytest.mark.parametrize(
    ("content", "used", "words"),
    [
        (CLEAN + "stranger,3\n", 8, "1 row with no partner in the table: stranger"),
        (CLEAN.replace("\u00e9 3", "x 3"), 7, "no partner in .*: caf\u00e9 3"),
        (CLEAN + "caf\u00e9 3,3.0\n", 8, r"duplicates of 1 row \(caf\u00e9 3\); each counts once"),
        (CLEAN + "caf\u00e9 3,3.5\n", 7, "they disagree, and are left out"),
        (CLEAN.replace("3.0", "N/A"), 7, "empty in 1 row, left out: caf\u00e9 3"),
        (CLEAN.replace("3.0", "-999"), 8, "give --no-vote -999"),
        (CLEAN.replace("3.0", "99"), 8, "give --no-vote 99"),
        (CLEAN + "Average,3.2\n", 8, "taken as a summary row"),
    ],
)
def test_rows_that_are_not_used_are_counted_and_named(tmp_path, content, used, words):
    found = evaluated(tmp_path, content)
    assert found["metrics"]["psnr"]["n"] == used
    assert pd.Series(found["warnings"]).str.contains(words).any()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("3.0", "three"), "Line 5 .* 'three'"),
        (CLEAN.replace("3.0", "3,0"), "Line 5 .* has 3 cells"),
        (CLEAN.replace("mos", "votes"), "no MOS or DMOS column.*--target"),
        (CLEAN.replace("mos", "mosquito_noise"), "no MOS or DMOS column"),
        (CLEAN.replace("caf", "tea"), "No row .* matches"),
        (CLEAN.partition("\n")[2].replace("\n", ",0.5\n"), "no header row.*column_2, column_3 with --target"),
        ("name,mos\n", "no rows"),
        ("", "is empty"),
        (b"\xd0\xcf\x11\xe0 old", "old Excel"),
        ('[{"name": 1', "not valid JSON"),
        ("[" * 200_000 + "]" * 200_000, "mos.dat is nested more than 32"),
        ('[{"name": "a", "mos": ' + "[" * 500 + "]" * 500 + "}]", "mos.dat is nested more than 32"),
        (json.dumps([{f"key{n}": n} for n in range(2300)]), "more than 5,000,000 cells"),
        ("a,b\n" + ("," * 1000 + "\n") * 5100, "more than 5,000,000 cells"),
        ("name mos std\na 1.5 0.2\nb 0.3\nc 2.5 0.2\n", "Line 3 .* write NaN"),
        (CLEAN.replace("3.0", "3 0"), "Line 5 .* '3 0'"),
        (CLEAN.encode("gbk"), "(?s)No row .* not UTF-8"),
        (FRAME.set_index("name").assign(std=0.5).T.to_csv(index=False), "no MOS.*--votes"),
        ("1.5\n" * 8, "--on order"),
        (b"MATLAB 7.3 MAT-file" + bytes(600), "-v7"),
        (b"MATLAB 5.0 MAT-file" + bytes(range(200)), "cannot be read as a MATLAB file"),
        (matlab({"version": 2.0}), "no list of scores, only version"),
        (archive("content.xml", 1), "OpenDocument"),
        (archive("mos.csv", 1), "ZIP archive"),
        (archive("[Content_Types].xml", 101), "more than 100 MB"),
        ("<html><table>", "HTML or XML"),
    ],
    ids=lambda value: repr(value[:30]),
)
def test_a_table_that_cannot_be_read_says_why(tmp_path, content, message):
    with pytest.raises(vqpipe.VqpipeError, match=message):
        evaluated(tmp_path, content)


@pytest.mark.parametrize("is_compressed", [False, True])
def test_no_damaged_byte_of_a_matlab_file_crashes_its_reader(tmp_path, is_compressed):
    """Unchecked, SciPy ends the process at some of these."""
    sound = matlab({"study": {"name": FRAME.name.to_numpy(object)[:2], "mos": FRAME.mos.values[:2]}})
    refusals = 0
    for place, value in itertools.product(range(128, len(sound)), (0, 6, 8, 14, 200)):
        header, body = sound[:128], sound[128:place] + bytes([value]) + sound[place + 1 :]
        if is_compressed:
            body = struct.pack("=II", 15, len(packed := zlib.compress(body))) + packed
        try:
            matlab_grids(header + body, tmp_path)
        except vqpipe.VqpipeError as error:
            refusals += "is damaged" in str(error)
    assert refusals > 100


@pytest.mark.parametrize(
    ("spreads", "margin", "notes"),
    [
        ({"mos_ci": 0.1, "dmos_std": 5}, 10, 0),
        ({"ci": 0.1, "dmos_std": 5}, 10, 0),
        ({"mos_ci": 0.1}, None, 0),
        ({"ci": 3}, 3, 1),
    ],
)
def test_one_scores_interval_is_not_laid_to_another(tmp_path, spreads, margin, notes):
    found = evaluated(tmp_path, FRAME.assign(dmos=100 - 20 * FRAME.mos, **spreads).to_csv(index=False))
    assert (found["points"]["margins"], len(found["notes"])) == (margin and [margin] * 8, notes)


def test_columns_that_sum_up_the_votes_are_no_viewers(tmp_path):
    votes = FRAME[["name"]].assign(s1=FRAME.mos - 1, s2=FRAME.mos + 1, subject_count=2, user_mean=FRAME.mos)
    found = evaluated(tmp_path, votes.to_csv(index=False))
    assert (found["points"]["target"], found["votes"]["viewers"]) == (list(FRAME.mos), 2)


def test_a_comma_that_could_mark_thousands_is_not_guessed_at(tmp_path):
    content = FRAME.to_csv(index=False, sep="\t", decimal=",", float_format="%.3f")
    with pytest.raises(vqpipe.VqpipeError, match=r"'1,250'.*--decimal"):
        evaluated(tmp_path, content)
    assert [evaluated(tmp_path, content, decimal=mark)["points"]["target"][0] for mark in ",."] == [1.25, 1250]


def test_rows_with_no_names_are_paired_by_order_only_on_request(tmp_path):
    assert evaluated(tmp_path, "\n".join(map(str, FRAME.mos)), on="order")["points"]["target"] == list(FRAME.mos)
    with pytest.raises(vqpipe.VqpipeError, match=r"8 rows and .* has 7"):
        evaluated(tmp_path, "1.5\n" * 7, on="order")


@pytest.mark.parametrize("value", [None, "a stray remark"])
def test_a_far_cell_costs_no_memory(tmp_path, value):
    book, data = openpyxl.load_workbook(io.BytesIO(workbook())), io.BytesIO()
    book["votes"].cell(200_000, 16_384, value).number_format = "0.00"
    book.save(data)
    tracemalloc.start()
    found = evaluated(tmp_path, data.getvalue())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (found["points"]["target"], found["warnings"]) == (list(FRAME.mos), [])
    assert peak < 20 << 20


def test_an_error_in_an_old_workbook_is_not_its_code_number(tmp_path):
    book, data = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("mos")
    for line, (name, mos) in enumerate([FRAME.columns, *FRAME.values]):
        sheet.write(line, 0, name)
        sheet.row(line).set_cell_error(1, "#DIV/0!") if line == 3 else sheet.write(line, 1, mos)
    book.save(data)
    with pytest.raises(vqpipe.VqpipeError, match=r"Line 4 .*#div/0!"):
        evaluated(tmp_path, data.getvalue())


def test_deep_nesting_is_refused_in_configs_and_our_own_files(tmp_path):
    (tmp_path / "deep.toml").write_text("metrics = " + "[" * 5000 + "]" * 5000)
    (tmp_path / "dotted.toml").write_text("options" + ".a" * 1200 + " = 1")
    (tmp_path / "deep.json").write_text('{"a":' * 5000 + "1" + "}" * 5000)
    for name in ("deep.toml", "dotted.toml"):
        with pytest.raises(vqpipe.VqpipeError, match=f"{name} is nested"):
            vqpipe.check_set(tmp_path / name)
    with pytest.raises(vqpipe.VqpipeError, match=r"deep.json is nested"):
        vqpipe.write_report(tmp_path / "deep.json", tmp_path / "report.html")


def test_live_3d_is_read_as_published():
    path = real_file("ratings/live3d_phase2.mat")
    published = scipy.io.loadmat(path, simplify_cells=True)
    ours = pd.DataFrame({"name": published["StiFilename"], "m": np.sqrt(published["Dmos"])})[::-1]
    found = vqpipe.evaluate(ours, path)
    assert found["points"]["target"] == list(published["Dmos"][::-1])
    assert (found["metrics"]["m"]["n"], found["by_source"]["sources"], found["warnings"]) == (360, 8, [])


def test_a_transposed_sheet_is_read_as_published():
    path = real_file("ratings/subject_MOS.csv")
    published = pd.read_csv(path, index_col=0, engine="python").T
    points = vqpipe.evaluate(published.MOS.rename("m"), path)["points"]
    assert (points["target"], points["margins"]) == (list(published.MOS), list(2 * published["std"]))
