"""The wheel, built from no more than the Docker image's build copies."""

import os
import re
import shutil
import subprocess
import sys
import zipfile

import pytest

from tests.support import ROOT


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    source = tmp_path_factory.mktemp("source")
    copies = re.findall(r"^COPY (?!--)(.*) \S+$", (ROOT / "deploy/Dockerfile").read_text(), re.M)
    for name in (*" ".join(copies).split(), ".gitignore"):
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, source / name)
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel"]
    subprocess.run(build, cwd=source, check=True)
    (path,) = (source / "dist").iterdir()
    with zipfile.ZipFile(path) as archive:
        yield archive


def files_in(folder):
    paths = (path for path in (ROOT / folder).rglob("*") if "__pycache__" not in path.parts)
    return {path.relative_to(ROOT).as_posix() for path in paths if path.is_file()}


def test_the_wheel_holds_the_migrations_templates_and_static_files(wheel):
    packed = {name for name in wheel.namelist() if ".dist-info/" not in name}
    assert packed == files_in("pvmon") | {f"pvmon/{name}" for name in files_in("migrations")}
    for folder in ("migrations/versions", "web/templates", "web/static"):
        assert any(name.startswith(f"pvmon/{folder}/") for name in packed)


def test_the_wheel_creates_a_store_away_from_the_checkout(wheel, tmp_path):
    wheel.extractall(tmp_path)
    program = "import pvmon.cli; print(pvmon.__file__); pvmon.cli.main()"
    upgrade = ["db", "upgrade", "--config", ROOT / "deploy/config/pvmon.toml"]
    done = subprocess.run(
        [sys.executable, "-c", program, *upgrade],
        cwd=tmp_path,
        env=os.environ | {"STORE_URL": f"sqlite:///{tmp_path / 'results.db'}"},
        capture_output=True,
        text=True,
    )
    assert done.stdout.strip() == str(tmp_path / "pvmon" / "__init__.py")
    assert "Created the store" in done.stderr
