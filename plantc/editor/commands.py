"""The commands `plantc fmt` and `plantc lsp`."""

import sys
from collections.abc import Sequence
from pathlib import Path

import click

from plantc import files
from plantc.grammar import limits
from plantc.grammar.diagnostics import Diagnostic, ModelError, printable
from plantc.grammar.files import check_size, read_bytes

WOULD_CHANGE = 1
_STDIN = "<stdin>"


@click.command()
@click.argument("paths", metavar="FILE...", nargs=-1, required=True)
@click.option(
    "--check", is_flag=True, help="Write nothing, and exit with 1 if a file would change."
)
def fmt(paths: Sequence[str], check: bool) -> None:
    """Lay models out, in place. `-` is standard input to standard output."""
    faults: list[Diagnostic] = []
    changed = False
    for path in paths:
        try:
            changed |= _format(path, check)
        except ModelError as fault:
            faults += fault.diagnostics
    if faults:
        raise ModelError(faults)
    if check and changed:
        sys.exit(WOULD_CHANGE)


@click.command()
@click.option("--stdio", is_flag=True, expose_value=False, help="Ignored: there is no other way.")
def lsp() -> None:
    """Run the language server for an editor, on standard input and output."""
    from plantc.editor.server import serve

    serve()


def _format(path: str, check: bool) -> bool:
    """Format one file, unless only to `check` it, and return whether its layout differed."""
    from plantc.editor.rewriting import reformat_bytes

    name = _STDIN if path == "-" else path
    old = _standard_input() if path == "-" else read_bytes(path, limits.FILE_BYTES)
    new = reformat_bytes(old, name)
    if path == "-" and not check:
        sys.stdout.buffer.write(new)
    elif new != old:
        if not check:
            files.write_bytes(Path(path), new)
        outcome = "would be formatted" if check else "formatted"
        print(printable(f"{name}: {outcome}"), file=sys.stderr)
    return new != old


def _standard_input() -> bytes:
    data = sys.stdin.buffer.read(limits.FILE_BYTES + 1)
    check_size(_STDIN, len(data), limits.FILE_BYTES)
    return data
