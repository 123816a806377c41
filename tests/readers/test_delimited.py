import pytest

from support.exports import codes, column, read

HEAD = "started_at,cause,customers,region\n"


def row(number, cause="Wind"):
    return f"2024-01-01,{cause},{number},North\n"


def rejected(export):
    return dict(zip(export.rejected["line"], export.rejected["reason"], strict=True))


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_lines_are_numbered_as_an_editor_does(newline):
    text = "Report\n\n" + HEAD + row(1, '"two\n\nlines"') + "\n" + "x" + row(3) + row(2)
    export = read(text.replace("\n", newline))
    assert column(export, "line") == [4, 9]
    assert column(export, "cause") == ["two\n\nlines", "Wind"]
    assert export.rejected[["line", "raw"]].values.tolist() == [[8, "x" + row(3).strip()]]


@pytest.mark.parametrize("cause", ["Wind", '"two\nlines"'])
def test_ragged_rows_are_rejected_and_never_padded(cause):
    export = read(HEAD + row(1, "Wind, rain") + "\n" + "2024-01-01,Wind\n" + row(2, cause))
    assert column(export, "line") == [5]
    assert "5 cells, and the header has 4" in rejected(export)[2]
    assert "2 cells" in rejected(export)[4]


@pytest.mark.parametrize("later", ["Wind", '"Wind"', 'Pole 12"'])
def test_an_unclosed_quote_spoils_one_row(later):
    export = read(HEAD + row(1, '"Wind') + row(2) + row(3, later) + row(4))
    assert column(export, "customers") == [2, 3, 4]
    assert "never closed" in rejected(export)[2]


def test_a_file_cut_inside_a_quote():
    export = read(HEAD + row(1) + '2024-01-01,Wind,2,"Nor')
    assert (column(export, "line"), list(rejected(export))) == ([2], [3])


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\nstarted_at;cause\n2024-01-01;a, b\n",
        'started_at, cause\n2024-01-01, "a, b"\n',
        "started_at;cause\n2024-01-01;a, b\nTotal for 2024;1\nTOTAL (1 outage);\n",
        "started_at|cause|\n2024-01-01|a, b\n",
        "started_at\tcause\n2024-01-01\ta, b\t\t\n",
        "From:;2024-01-01;To:;2024-12-31\nOne, two, three, four\n"
        "started_at;cause\n-----;---\n2024-01-01;a, b\n;\n",
        "started_at;cause\n2024-01-01;a, b\nSpolu;\nSTARTED_AT;CAUSE\n\n(1 row affected)\nPage 1 of 1\n\x1a",
    ],
)
def test_what_surrounds_the_table_is_not_data(text):
    export = read(text)
    assert (column(export, "cause"), export.rows_read) == (["a, b"], 1)


def test_separator_and_header_row_can_be_stated():
    export = read("start~cause\nbegin~reason\n2024-01-01~a\n", source='separator = "~"\nheader_row = 2')
    assert export.columns == {"started_at": "begin", "cause": "reason"}


def test_a_second_header_in_another_order_holds_the_file_back():
    text = "started_at,customers,duration_minutes\n2024-01-01,1,2\nstarted_at,duration_minutes,customers\n"
    assert "Line 3 is a second header" in read(text + "2024-01-02,2,1\n").held_back


def test_a_record_that_begins_like_a_total_is_kept():
    assert column(read("cause,started_at\nTotal,2024-01-01\n"), "cause") == ["Total"]


@pytest.mark.parametrize(
    ("cause", "encoding"),
    [
        ("Dožitie a opotrebovanie", "cp1250"),
        ("Повреждение кабеля", "cp1251"),
        ("Ağaç düşmesi, yıldırım", "cp1254"),
        ("Vėjas, žaibas, medžių šakos", "cp1257"),
        ("Stáří zařízení", "cp1250"),
        ("Öregedés, erős szél", "cp1250"),
        ("Zużycie, błąd", "cp1250"),
        ("Dožitie, námraza, šťastie", "iso-8859-2"),
        ("Daño por árbol", "cp1252"),
        ("São João", "cp1252"),
        ("Stáří zařízení", "cp852"),
        ("Blæst på Sjælland", "cp1252"),
        ("Damage – over £500", "cp1252"),
        ("Überlast, Störung", "cp1252"),
        ("Počasie", "utf-16"),
        ("Počasie", "utf-16-le"),
        ("Počasie", "utf-16-be"),
        ("Počasie", "utf-8-sig"),
    ],
)
def test_encodings(cause, encoding):
    export = read(f"started_at;cause\n2024-01-01;{cause}\n".encode(encoding))
    assert (column(export, "cause"), codes(export)) == ([cause], [])


@pytest.mark.parametrize(
    ("cause", "encoding"), [("Nepriaznivé počasie, ľad", "cp1250"), ("Tempête à Orléans", "cp1252")]
)
def test_an_encoding_that_a_few_words_cannot_show_is_stated(cause, encoding):
    """The sample lets the user see that it is needed. It does not spoil a later file in UTF-8."""
    text = f"started_at;cause\n2024-01-01;{cause}\n"
    assert "its accented text reads" in " ".join(read(text.encode(encoding)).notes)
    for data in (text.encode(encoding), text.encode(), text.encode("utf-16")):
        assert column(read(data, source=f'encoding = "{encoding}"'), "cause") == [cause]


def test_nul_bytes_are_damage_unless_they_pad_text():
    rows = "started_at,customers\n" + "2024-01-01,5\n" * 100
    damaged = read(rows + "2024-01-02,12\0\0\x0034\n")
    assert "file_incomplete" in codes(damaged) and column(damaged, "customers")[-1] is None
    assert codes(read(rows + "2024-01-02,\0\n")) == []
    assert column(read("started_at,cause\n2024-01-01,Wind\0\0\0\n"), "cause") == ["Wind"]


def test_text_is_decoded_strictly():
    mixed = "started_at;cause\n2024-01-01;Príčina údržba\n".encode() + b"2024-01-02;B\xfarka\n"
    assert "Line 3 is not utf-8" in read(mixed, source='encoding = "utf-8"').held_back
