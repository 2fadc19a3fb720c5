"""rtmci as users install it: outside the checkout, with no extras, in a folder that they cannot write to."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT, unique_name

pytestmark = [
    pytest.mark.slow,
    pytest.mark.timeout(900),
    pytest.mark.skipif(sys.platform != "linux", reason="it takes away root's right to write anywhere"),
]


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def as_wheel(folder):
    run(sys.executable, "-m", "build", "--outdir", folder, ROOT)  # by way of the source distribution
    (wheel,) = folder.glob("*.whl")
    return wheel


def as_git_url(folder):
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("package", [as_wheel, as_git_url])
def test_the_demo_publishes_scores(tmp_path, package):
    venv, home = tmp_path / "venv", tmp_path / "home"
    home.mkdir()
    run(sys.executable, "-m", "venv", venv)
    run(venv / "bin/pip", "install", "--quiet", package(tmp_path))
    assert "scikit-learn" not in run(venv / "bin/pip", "list")
    run("chmod", "-R", "a-w", venv)
    # Root writes anywhere, unless it gives up that capability.
    humble = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    if humble and not shutil.which("setpriv"):
        pytest.skip("setpriv is not installed")
    environment = {"PATH": os.environ["PATH"], "HOME": str(home), "LSLAPICFG": os.environ["LSLAPICFG"]}
    if package is as_wheel:  # as in a service whose user has no home
        home.chmod(0o500)
    try:
        shown = run(*humble, venv / "bin/rtmci", "demo", "--name", unique_name(), env=environment, cwd=home)
    finally:
        run("chmod", "-R", "u+w", venv)
    assert shown.count("MCI probability") == 2
    assert not list(venv.rglob("*.nbi"))
    assert bool(list(home.rglob("*.nbi"))) == (package is as_git_url)
    shutil.rmtree(venv)
