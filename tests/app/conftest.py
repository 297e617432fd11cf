import pytest


@pytest.fixture(autouse=True)
def runs_are_kept_aside(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("SIMCREW_RUNS", str(tmp_path_factory.getbasetemp() / "runs"))
