"""The command `examples`."""

from importlib import resources
from pathlib import Path

import click

import plantc
from plantc import arguments, files
from plantc.cli.options import (
    PATH,
)
from plantc.cli.shared import (
    input_files,
)
from plantc.grammar.diagnostics import error
from plantc.grammar.files import failure


@click.command()
@click.argument("name", required=False)
@click.argument("folder", type=PATH, default=".")
def examples(name: str | None, folder: Path) -> None:
    """List the example models, or copy one (or `all`) into a folder."""
    shipped = Path(str(resources.files("plantc.models")))
    models = {path.stem: path for path in sorted(shipped.glob("*.plant"))}
    if name is None:
        _list(models)
        return
    name = name.removesuffix(".plant")
    arguments.check_choice("NAME", "example", name, [*models, "all"])
    chosen = list(models.values()) if name == "all" else [models[name]]
    sources = []
    for path in chosen:
        sources += input_files(path, plantc.load(path))
    _copy(sources, folder)


def _list(models: dict[str, Path]) -> None:
    width = max(map(len, models), default=0) + 2
    for name, path in models.items():
        print(f"{name:<{width}}{plantc.load(path).title}")
    print("\nCopy one with: plantc examples NAME [FOLDER]")


def _copy(sources: list[Path], folder: Path) -> None:
    """Copy all the files into the folder, or none if one would replace a file that differs."""
    copies = {folder / source.name: source.read_bytes() for source in sources}
    try:
        for target, data in copies.items():
            if target.exists() and target.read_bytes() != data:
                raise error(f"will not replace {target}", None, "name another folder")
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as fault:
        raise failure("write to", str(folder), fault) from None
    for target, data in copies.items():
        files.write_bytes(target, data)
        print(target)
