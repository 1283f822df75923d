import os
import shutil
from pathlib import Path

import pytest
from filelock import FileLock

from towlab import Lab


@pytest.fixture(autouse=True)
def no_search_for_components(monkeypatch):
    """Each AppTest would search all installed packages. The dashboard's own component is inline."""
    monkeypatch.setattr("streamlit.components.v2.manifest_scanner.scan_component_manifests", list)


@pytest.fixture(scope="session")
def quick_lab(tmp_path_factory):
    """The quick examples, built once for all workers. Tests that change a lab take `own_lab`."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if os.environ.get("PYTEST_XDIST_WORKER") else base) / "quick_lab"
    folder.mkdir(exist_ok=True)
    lab = Lab(folder / "lab.duckdb")
    with FileLock(folder / "building.lock"):
        if not (folder / "built").exists():
            ingested, analysed = lab.demo("open_water", "azimuth", "c2503", "drag_tow", "cfd")
            assert ingested.ok and analysed.ok
            (folder / "built").touch()
    return Lab(lab.path, read_only=True)


@pytest.fixture
def own_lab(quick_lab, tmp_path):
    return Lab(shutil.copy(quick_lab.path, tmp_path / "lab.duckdb"))


@pytest.fixture(scope="session")
def demo_lab(request):
    """The whole demo if TOWLAB_DEMO_DB names one, else the quick examples."""
    if stated := os.environ.get("TOWLAB_DEMO_DB"):
        return Lab(Path(stated), read_only=True)
    return request.getfixturevalue("quick_lab")
