import pytest

from pmg_spinspg.core import crystal, representatives, translations


@pytest.fixture(params=["small-cell paths", "large-cell paths"])
def either_path(request, monkeypatch):
    """Run a test twice, the second time with the code that large cells take."""
    if request.param == "large-cell paths":
        monkeypatch.setattr(crystal, "BACKEND_SITES", 0)
        monkeypatch.setattr(translations, "DENSE_PAIRS", 0)
        monkeypatch.setattr(representatives, "DENSE_PAIRS", 0)
