import pytest

from se_lite.course.assignments import assigning


@pytest.fixture
def course(tmp_path):
    return tmp_path / "course"


@pytest.fixture
def unproved(monkeypatch):
    """Skip the two kernels of the proof, in tests that are about something else."""
    monkeypatch.setattr(assigning, "prove", lambda source, issue: None)
