"""Examples in docstrings run in a folder of their own, with the files of `cpdflow sample`."""

import pytest


@pytest.fixture(scope="session")
def _sample_exports():
    from cpdflow.simulation.samples import sample_exports

    return sample_exports()


@pytest.fixture(autouse=True)
def _folder_for_examples(request):
    if isinstance(request.node, pytest.DoctestItem):
        folder = request.getfixturevalue("tmp_path")
        request.getfixturevalue("monkeypatch").chdir(folder)
        for name, text in request.getfixturevalue("_sample_exports").items():
            (folder / name).write_text(text)
