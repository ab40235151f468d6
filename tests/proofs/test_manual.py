"""The manual lists each argument, and where it is off."""

import re

from plantc.compiler.plant.features import Feature

from ..support import ROOT
from .trials import ARGUMENTS

PAGE = ROOT / "docs" / "internals" / "proofs.md"


def names(features):
    return ", ".join(f"`{each.name.lower()}`" for each in Feature if each in features)


def table():
    """Each argument has the shorter of two lists: what it is off for, or all that it is on for."""
    rows = ["| Argument | Features |", "|---|---|"]
    for name, argument in sorted(ARGUMENTS.items(), key=lambda item: item[0].lower()):
        missing = set(Feature) - argument.features
        if len(missing) > len(argument.features):
            rows.append(f"| {name} | Only on for {names(argument.features)} |")
        else:
            rows.append(f"| {name} | {f'Off for {names(missing)}' if missing else 'On for all'} |")
    return "\n".join(rows) + "\n"


def test_each_argument_has_a_section_with_its_claim_and_its_reason():
    sections = re.findall(r"^### (.*)\n((?:(?!^##).*\n)*)", PAGE.read_text("utf-8"), re.MULTILINE)
    assert sorted(title.lower() for title, _ in sections) == sorted(map(str.lower, ARGUMENTS))
    for title, text in sections:
        assert "**Claim.**" in text and "**Why.**" in text, title


def test_the_table_of_features_is_current():
    assert table() in PAGE.read_text("utf-8")
