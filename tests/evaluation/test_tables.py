"""Score tables as people save them give the clean file's result, or a message that names the cause."""

import io
import json

import openpyxl
import pandas as pd
import pytest

import vqpipe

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
        (CLEAN.replace("caf", "tea"), "No row .* matches"),
        (CLEAN.partition("\n")[2].replace("\n", ",0.5\n"), "no header row.*column_2, column_3 with --target"),
        ("name,mos\n", "no rows"),
        ("", "is empty"),
        (b"\xd0\xcf\x11\xe0 old", "old Excel"),
        ('[{"name": 1', "not valid JSON"),
    ],
)
def test_a_table_that_cannot_be_read_says_why(tmp_path, content, message):
    with pytest.raises(vqpipe.VqpipeError, match=message):
        evaluated(tmp_path, content)


def test_a_comma_that_could_mark_thousands_is_not_guessed_at(tmp_path):
    content = FRAME.to_csv(index=False, sep="\t", decimal=",", float_format="%.3f")
    with pytest.raises(vqpipe.VqpipeError, match=r"'1,250'.*--decimal"):
        evaluated(tmp_path, content)
    assert [evaluated(tmp_path, content, decimal=mark)["points"]["target"][0] for mark in ",."] == [1.25, 1250]
