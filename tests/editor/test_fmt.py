"""`plantc fmt` on files."""

import subprocess
import sys

import pytest
from click.testing import CliRunner

from plantc.editor.commands import fmt
from plantc.grammar.diagnostics import ModelError

UNTIDY = "UNIT  Rühr # 5\u00a0€\norder O:1 of Unknown\n"
TIDY = "unit Rühr  # 5\u00a0€\norder O: 1 of Unknown\n"


def run(*arguments, **options):
    return CliRunner().invoke(fmt, list(map(str, arguments)), catch_exceptions=False, **options)


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-be", "utf-32"]
)
def test_a_file_keeps_its_encoding_and_line_ends(main, encoding, line_end):
    main.write_bytes(UNTIDY.replace("\n", line_end).encode(encoding))
    assert run(main).exit_code == 0
    assert main.read_bytes() == TIDY.replace("\n", line_end).encode(encoding)


def test_a_tidy_file_is_not_written(main):
    main.write_bytes(TIDY.encode())
    before = main.stat()
    assert run(main).exit_code == run("--check", main).exit_code == 0
    assert (main.stat().st_ino, main.stat().st_mtime_ns) == (before.st_ino, before.st_mtime_ns)


def test_check_writes_nothing(main):
    main.write_bytes(UNTIDY.encode())
    result = run("--check", main)
    assert (result.exit_code, result.stderr) == (1, f"{main}: would be formatted\n")
    assert main.read_bytes() == UNTIDY.encode()


def test_standard_input_goes_to_standard_output():
    assert run("-", input=UNTIDY.encode()).stdout_bytes == TIDY.encode()
    assert run("-", input=TIDY.encode()).stdout_bytes == TIDY.encode()
    checked = run("--check", "-", input=UNTIDY.encode())
    assert (checked.exit_code, checked.stdout) == (1, "")


@pytest.mark.parametrize(
    ("data", "message"), [(b"unit  A B", ":1:9: error"), (b"unit  A # \x9d", "not readable text")]
)
def test_a_bad_file_is_untouched_and_stops_no_other(main, tmp_path, data, message):
    main.write_bytes(data)
    (other := tmp_path / "other.plant").write_bytes(UNTIDY.encode())
    with pytest.raises(ModelError, match=message):
        run(main, other)
    assert (main.read_bytes(), other.read_bytes()) == (data, TIDY.encode())


def test_the_commands_do_not_import_the_server():
    script = "import sys, plantc.editor.commands; sys.exit('pygls' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
