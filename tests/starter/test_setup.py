"""`windtail setup`, from a conda channel and a wheel that the tests make. Their programs only answer to `-v`."""

import hashlib
import io
import json
import os
import shutil
import signal
import subprocess
import sys
import tarfile
import threading
import time
import zipfile
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest
from rattler import Subdir

from tests.support.solver_kit import OPERATING, openfast_of, replace_in, run_of, write_model
from tests.support.study_folder import ROOT
from windtail.core.errors import WindtailError
from windtail.solvers.openfast.installed import Installation
from windtail.starter.setup import release_for, set_up_openfast, set_up_rosco

PLAIN = {"PATH": os.defpath}


def program(name, version):
    return f'#!/bin/sh\necho " {name}-v{version}"\n'.encode()


def write_channel(folder, versions, says=None):
    records = {}
    (folder / "noarch").mkdir(parents=True)
    (folder / "noarch/repodata.json").write_text('{"packages": {}}')
    (platform := folder / str(Subdir.current())).mkdir()
    for version in versions:
        index = {"name": "openfast", "version": version, "build": "0", "build_number": 0, "subdir": platform.name}
        files = {f"bin/{name.lower()}": program(name, says or version) for name in ("OpenFAST", "TurbSim", "Farm")}
        files["lib/libopenfastlib.so"] = b"not needed"
        paths = {"paths_version": 1, "paths": [{"_path": name, "path_type": "hardlink"} for name in files]}
        files |= {"info/index.json": json.dumps(index).encode(), "info/paths.json": json.dumps(paths).encode()}
        with tarfile.open(path := platform / f"openfast-{version}-0.tar.bz2", "w:bz2") as archive:
            for name, data in files.items():
                member = tarfile.TarInfo(name)
                member.size, member.mode = len(data), 0o755
                archive.addfile(member, io.BytesIO(data))
        records[path.name] = index | {"sha256": hashlib.sha256(path.read_bytes()).hexdigest(), "depends": []}
    (platform / "repodata.json").write_text(json.dumps({"packages": records}))
    return folder.as_uri()


@pytest.fixture
def data(tmp_path, monkeypatch):
    """The data folder. pip sees only a wheel of the test's own."""
    (tmp_path / "wheels").mkdir()
    with zipfile.ZipFile(tmp_path / "wheels/rosco-2.10.6-py3-none-any.whl", "w") as wheel:
        wheel.writestr("rosco-2.10.6.dist-info/METADATA", "Metadata-Version: 2.1\nName: rosco\nVersion: 2.10.6\n")
        wheel.writestr("rosco-2.10.6.dist-info/WHEEL", "Wheel-Version: 1.0\n")
        for name in ("rosco/lib/libdiscon.so", "rosco.libs/libgfortran.so", "Examples/Test_Cases/a.fst", "docs/a.rst"):
            wheel.writestr(name, name)
    variables = {"WINDTAIL_DATA": tmp_path / "my data", "PIP_NO_INDEX": 1, "PIP_FIND_LINKS": tmp_path / "wheels"}
    for name, value in (variables | {"TMPDIR": tmp_path, "PATH": os.defpath}).items():
        monkeypatch.setenv(name, str(value))
    return tmp_path / "my data"


@pytest.fixture
def channel(tmp_path):
    return write_channel(tmp_path / "channel", ["4.1.2", "4.2.0", "4.2.1", "5.0.0", "5.1.0"])


@pytest.fixture
def model(tmp_path):
    return write_model(tmp_path / "model")


def command(*words):
    return [sys.executable, "-m", "windtail", *map(str, words)]


def files_below(folder):
    return sorted(
        str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file() and path.name != ".lock"
    )


def test_the_command_installs_the_pinned_versions_once_and_a_study_finds_them(data, channel, model):
    first = subprocess.run(command("setup", "--channel", channel), capture_output=True, text=True, check=True)
    assert "Installed OpenFAST and TurbSim 5.0.0" in first.stdout and "100%" in first.stderr
    assert [name for name in files_below(data) if "dist-info" not in name] == [
        *("openfast-5.0.0/bin/openfast", "openfast-5.0.0/bin/turbsim", "rosco-2.10.6/Examples/Test_Cases/a.fst"),
        *("rosco-2.10.6/rosco.libs/libgfortran.so", "rosco-2.10.6/rosco/lib/libdiscon.so"),
    ]
    assert not set_up_openfast(Installation(), "no channel is needed") and not set_up_rosco(Installation())

    solver = openfast_of(model, controller="rosco")
    identity = solver.installed_identity(PLAIN)
    assert (identity["openfast"], identity["turbsim"]) == ("5.0.0", "5.0.0")
    programs = [words[0] for words in solver.write_deck(run_of(OPERATING), model.parent / "deck")]
    assert programs == [str(data / "openfast-5.0.0/bin" / name) for name in ("turbsim", "openfast")]
    assert str(data / "rosco-2.10.6/rosco/lib/libdiscon.so") in (model.parent / "deck/control/servo.dat").read_text()


def test_a_job_looks_where_the_plan_looked(data, channel, model, monkeypatch):
    set_up_openfast(Installation(), channel)
    solver = openfast_of(model)
    monkeypatch.setenv("WINDTAIL_DATA", "/another/home")
    assert solver.installed_identity(PLAIN)["openfast"] == "5.0.0"


@pytest.mark.parametrize(
    ("on_path", "keys", "expected"),
    [
        ("5.1.0", {}, ("5.1.0", "5.1.0")),
        ("4.2.1", {}, ("5.0.0", "4.2.1")),  # that OpenFAST cannot read the model, but any TurbSim serves
        ("5.1.0", {"version": "5.0.0"}, ("5.0.0", "5.0.0")),
    ],
)
def test_a_program_on_path_comes_first_if_it_can_serve(data, channel, model, tmp_path, on_path, keys, expected):
    set_up_openfast(Installation(), channel)
    for name in ("OpenFAST", "TurbSim"):
        (tmp_path / name.lower()).write_bytes(program(name, on_path))
        (tmp_path / name.lower()).chmod(0o755)
    identity = openfast_of(model, **keys).installed_identity({"PATH": f"{tmp_path}:{os.defpath}"})
    assert (identity["openfast"], identity["turbsim"]) == expected


@pytest.mark.parametrize("name", ["openfast-9", "bin/openfast"])
def test_a_program_that_the_study_names_is_never_replaced(data, channel, model, name):
    set_up_openfast(Installation(), channel)
    with pytest.raises(WindtailError, match=rf"{name}' is not .*`windtail setup`"):
        openfast_of(model, openfast=name).installed_identity(PLAIN)


def test_each_missing_part_names_the_command(data, channel, model):
    with pytest.raises(WindtailError, match=r"'openfast' is not on PATH: run `windtail setup` to get .* 5\.0\.0"):
        openfast_of(model).installed_identity(PLAIN)
    set_up_openfast(Installation(), channel)
    with pytest.raises(WindtailError, match=r"ROSCO's controller library is not installed: run `windtail setup`"):
        openfast_of(model, controller="rosco").installed_identity(PLAIN)
    replace_in(model / "main.fst", "ModCoupling", "Unused")
    with pytest.raises(WindtailError, match=r"`windtail setup --openfast 4\.1` to get OpenFAST and TurbSim 4\.1\.2"):
        openfast_of(model).installed_identity(PLAIN)


@pytest.mark.parametrize(("version", "release"), [(None, "5.0"), ("4", "4.2"), ("v4.1", "4.1"), ("4.2.1", "4.2")])
def test_a_version_s_release(version, release):
    assert release_for(None, version) == release


def test_a_model_or_its_study_gives_the_release(reference, tmp_path):
    model = reference / "openfast/older-decks/v4-monopile/IEA-15-240-RWT-Monopile/IEA-15-240-RWT-Monopile.fst"
    subprocess.run(command("init", tmp_path, "--model", model), check=True, capture_output=True)
    assert release_for(model, None) == release_for(tmp_path / "study.yaml", None) == "4.1"
    with pytest.raises(WindtailError, match=r"needs OpenFAST 3\.5, and only 4\.1\.2, 4\.2\.1, 5\.0\.0 are packaged"):
        release_for(reference / "openfast/older-decks/v3.5-semi/IEA-15-240-RWT-UMaineSemi.fst", None)


def test_what_cannot_be_had_is_explained_and_leaves_nothing(data, tmp_path):
    with pytest.raises(WindtailError, match=r"no OpenFAST 5\.0\.0 for this platform .* install OpenFAST yourself"):
        set_up_openfast(Installation(), write_channel(tmp_path / "old", ["4.2.1"]))
    with pytest.raises(WindtailError, match=r"could not be downloaded .* another machine .* copy its folder"):
        set_up_openfast(Installation(), (tmp_path / "unreachable").as_uri())
    with pytest.raises(WindtailError, match=r"package of OpenFAST 5\.0\.0 holds openfast 4\.0\.5"):
        set_up_openfast(Installation(), write_channel(tmp_path / "wrong", ["5.0.0"], says="4.0.5"))
    shutil.rmtree(tmp_path / "wheels")
    with pytest.raises(WindtailError, match=r"ROSCO 2\.10\.6 could not be downloaded .* solver\.controller"):
        set_up_rosco(Installation())
    assert [path.name for path in data.iterdir()] == [".lock"]


def test_a_damaged_installation_is_replaced(data, channel):
    set_up_openfast(Installation(), channel)
    (data / "openfast-5.0.0/bin/turbsim").unlink()
    assert set_up_openfast(Installation(), channel)
    assert files_below(data) == ["openfast-5.0.0/bin/openfast", "openfast-5.0.0/bin/turbsim"]


@pytest.mark.parametrize("interruption", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_an_interrupted_download_installs_nothing(data, channel, tmp_path, interruption):
    is_downloading, may_end = threading.Event(), threading.Event()

    class Stalling(SimpleHTTPRequestHandler):
        def do_GET(self):
            if self.path.endswith(".tar.bz2"):
                is_downloading.set()
                return may_end.wait(60)
            return super().do_GET()

    with HTTPServer(("127.0.0.1", 0), partial(Stalling, directory=tmp_path / "channel")) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        words = command("setup", "--channel", f"http://127.0.0.1:{server.server_port}/")
        # Tests that a script starts in the background inherit an ignored SIGINT.
        with subprocess.Popen(words, preexec_fn=partial(signal.signal, signal.SIGINT, signal.SIG_DFL)) as process:
            assert is_downloading.wait(60)
            with pytest.raises(WindtailError, match="another `windtail setup` is installing"):
                set_up_openfast(Installation(), channel)
            process.send_signal(interruption)
            began = time.monotonic()
        assert process.returncode and time.monotonic() - began < 50
        may_end.set()
        server.shutdown()
    assert not list(data.glob("[!.]*"))
    assert set_up_openfast(Installation(), channel)
    assert sorted(path.name for path in data.iterdir()) == [".lock", "openfast-5.0.0"]


def test_ci_fails_where_a_test_lacks_the_solver(tmp_path):
    words = [sys.executable, "-m", "pytest", "-m", "slow", "-k", "planned and land", "tests/starter/test_examples.py"]
    variables = os.environ | {"WINDTAIL_TEST_DATA": str(tmp_path), "WINDTAIL_TEST_NO_SKIPS": "1"}
    done = subprocess.run(words, cwd=ROOT, env=variables, capture_output=True, text=True)
    assert done.returncode == 1 and "this needs `windtail setup" in done.stdout


def test_the_version_is_the_changelog_s_newest():
    printed = subprocess.check_output(command("--version"), text=True)
    assert printed.split() == ["windtail", (ROOT / "CHANGELOG.md").read_text().split("## ")[1].split()[0]]
