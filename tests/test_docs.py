"""The examples in the docs run, and their links, paths and table of features are current."""

import re
import shlex
import shutil

import pytest

import plantc
from plantc.backends.methods import METHODS
from plantc.cli import app
from plantc.compiler.plant.features import Feature

from .support import MODELS, ROOT, solve

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(DOCS.rglob("*.md"))]
CODE_FOLDERS = ["grammar", "compiler", "schedule", "backends", "plantc", "benchmarks", "tests"]
TOP_FOLDERS = [*CODE_FOLDERS, "docs", "models", ".ci"]


def blocks(language):
    return [
        pytest.param(code, id=f"{page.name}-{index}")
        for page in PAGES
        for index, code in enumerate(
            re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
        )
    ]


def paths_in(text):
    """The files, folders and test modules that a text names, as paths from the project's root."""
    text = re.sub(r"\]\([^)]*\)", "]", text)  # links are relative, and have a test of their own
    for word in re.findall(r"[\w./-]+", text):
        word = word.rstrip(".")
        folder, slash, _ = word.partition("/")
        if (slash and folder in TOP_FOLDERS) or word.endswith((".py", ".lark")):
            yield word
        elif word.startswith("tests."):
            yield word.replace(".", "/") + ".py"


def feature_table():
    rows = [["Feature", "Construct", "Methods"], ["---", "---", "---"]]
    for feature in Feature:
        able = [f"`{name}`" for name, method in METHODS.items() if feature in method.features]
        construct = feature.value[0].upper() + feature.value[1:]
        rows.append([f"`{feature.name.lower()}`", construct, ", ".join(able) or "None"])
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """With the README's plant and the paint works."""
    (tmp_path / "paint.plant").write_text(blocks("plant")[0].values[0])
    for path in MODELS.glob("paint_*"):
        shutil.copy(path, tmp_path)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("text", blocks("plant"))
def test_a_plant_in_the_docs_is_valid(text):
    assert all("no objective" in warning.message for warning in plantc.parse(text).warnings)


@pytest.mark.parametrize("code", blocks("python"))
def test_python_in_the_docs_finds_a_schedule(code, folder):
    exec(code, names := {})
    assert names["result"].has_schedule


def test_each_step_of_the_tutorial_solves_and_the_last_is_the_example(folder):
    lines = []
    for step in blocks("diff"):
        at = len(lines)
        for line in step.values[0].splitlines():
            if line[0] == "+":
                lines.insert(at, line[1:])
                at += 1
            elif line[0] == "-":
                del lines[(at := lines.index(line[1:]))]
            else:
                at = lines.index(line[1:]) + 1
        assert solve("\n".join(lines), "native", work=0.01).result.has_schedule
    built, shipped = plantc.parse("\n".join(lines)), plantc.load("paint_works.plant")
    assert sorted(built.to_text().splitlines()) == sorted(shipped.to_text().splitlines())


def test_every_command_and_flag_in_the_docs_exists():
    commands = [line for block in blocks("sh") for line in block.values[0].splitlines()]
    for words in (
        shlex.split(line, comments=True) for line in commands if line.startswith("plantc ")
    ):
        command = app.commands[words[1]]
        command.make_context(words[1], words[2:])


def test_every_link_in_the_docs_leads_somewhere():
    for page in PAGES:
        for file, anchor in re.findall(
            r"\]\(([^):#]*)#?([^):]*)\)", page.read_text(encoding="utf-8")
        ):
            target = page.parent / file if file else page
            assert target.exists(), (page, file)
            if anchor:
                headings = re.findall("^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
                assert anchor in [
                    re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings
                ], page


def test_paths_are_found_in_prose_and_in_commands():
    text = "See `compiler/gone/`, [this](a/b.py) and `lost.py`. Run python -m tests.a.b and/or not."
    assert list(paths_in(text)) == ["compiler/gone/", "lost.py", "tests/a/b.py"]


def test_every_path_in_the_docs_exists():
    missing = [
        (page.name, path)
        for page in PAGES
        for path in paths_in(page.read_text(encoding="utf-8"))
        if not (ROOT / path).exists()
    ]
    assert not missing


def test_every_page_that_the_code_names_exists():
    missing = [
        (str(source), page)
        for folder in CODE_FOLDERS
        for source in (ROOT / folder).rglob("*.py")
        for page in re.findall(r"docs/[\w/-]+\.md", source.read_text(encoding="utf-8"))
        if not (ROOT / page).exists()
    ]
    assert not missing


def test_the_index_lists_every_page():
    index = DOCS / "README.md"
    links = re.findall(r"\]\(([^)#]+)", index.read_text(encoding="utf-8"))
    assert set(DOCS.rglob("*.md")) - {DOCS / link for link in links} == {index}


def test_the_table_of_features_is_current():
    page = DOCS / "reference" / "methods.md"
    assert feature_table() in page.read_text(encoding="utf-8")
