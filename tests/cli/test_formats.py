import json
import runpy
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"


def test_the_list_has_each_format_under_its_group(cli):
    groups = cli("formats").stdout.split("\n\n")
    assert "  postgresql " in next(each for each in groups if each.startswith("Databases"))


def test_one_format_says_how_to_configure_its_server(cli):
    assert "\n  log_min_duration_statement = 0\n" in cli("formats", "postgresql").stdout
    [found] = json.loads(cli("formats", "nginx", "--json").stdout)["formats"]
    assert "$request_time" in found["configure"]


def test_an_unknown_name_and_a_bad_file(cli, write):
    result = cli("formats", "postgres")
    assert (result.exit_code, "Did you mean postgresql?" in result.stderr) == (2, True)
    assert '"patern"' in cli("formats", write("patern = 'x'", "own.toml")).stderr


def test_the_manuals_table_is_current():
    page = runpy.run_path(str(DOCS / "log_formats.py"))["page"]()
    assert (DOCS / "reference" / "log-formats.md").read_text() == page + "\n"
