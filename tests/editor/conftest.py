import pytest

from .client import Editor


@pytest.fixture(scope="session")
def running_editor():
    editor = Editor()
    yield editor
    editor.quit()


@pytest.fixture
def editor(running_editor):
    yield running_editor
    for file in list(running_editor.texts):
        running_editor.close(file)
    complaints, running_editor.complaints = running_editor.complaints, []
    assert not complaints


@pytest.fixture
def main(tmp_path):
    return tmp_path / "main model.plant"
