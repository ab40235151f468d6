"""The command `examples`."""

from importlib import resources
from pathlib import Path

import click

import plantc
from plantc import arguments, files
from plantc.cli.shared import PATH, inputs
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
        for stem, path in models.items():
            print(f"{stem:<{max(map(len, models)) + 2}}{plantc.load(path).title}")
        print("\nCopy one with: plantc examples NAME [FOLDER]")
        return
    arguments.check_choice("NAME", "example", name := name.removesuffix(".plant"), [*models, "all"])
    chosen = list(models.values()) if name == "all" else [models[name]]
    _copy([each for path in chosen for each in inputs(path, plantc.load(path))], folder)


def _copy(sources: list[Path], folder: Path) -> None:
    """All of them, or none if one would replace a file that differs."""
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
