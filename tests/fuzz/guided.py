"""Coverage-guided fuzzing, which needs `pip install atheris`.

python -m tests.fuzz.guided model|sheet|result FOLDER -max_total_time=300
"""

import sys
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["plantc"]):
    import plantc.building.printing
    import plantc.grammar.sheets  # noqa: F401

    from . import targets

if __name__ == "__main__":
    target, folder = getattr(targets, sys.argv.pop(1)), Path(sys.argv[1])
    folder.mkdir(exist_ok=True)
    for index, seed in enumerate(targets.seeds()[target]):
        (folder / f"seed{index}").write_bytes(seed)
    atheris.Setup([*sys.argv, f"-artifact_prefix={folder}/", "-timeout=20"], target)
    atheris.Fuzz()
