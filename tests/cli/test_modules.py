import json

from typer.testing import CliRunner

from pvmon.cli.app import app


def modules(*arguments):
    return CliRunner().invoke(app, ["modules", *arguments])


def test_words_in_any_order_find_a_module_with_its_datasheet():
    rows = json.loads(modules("nu-u235f2", "SHARP", "--format", "json").stdout)
    (row,) = [row for row in rows if row["name"] == "Sharp NU-U235F2"]
    assert (row["cells_in_series"], row["v_oc"], round(row["p_mp"])) == (60, 37.0, 235)


def test_a_long_table_is_cut_and_csv_is_not():
    table, csv = modules("trina"), modules("trina", "--format", "csv")
    assert "These are 50 of" in table.stderr
    assert 'cec = "Trina' in table.stderr
    assert len(csv.stdout.splitlines()) > 2 * len(table.stdout.splitlines())


def test_no_match_says_what_to_do():
    result = modules("acme 9000")
    assert result.exit_code == 1
    assert "datasheet" in result.stderr
