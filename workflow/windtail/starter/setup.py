"""Installing OpenFAST, TurbSim and ROSCO in the user's data folder, from conda-forge and PyPI and without root."""

import asyncio
import os
import shutil
import subprocess
import sys
import zipfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from windtail.config.loading.study_file import read_study, variants_from
from windtail.core.errors import WindtailError
from windtail.solvers.environment import scratch_folder
from windtail.solvers.logs import last_words
from windtail.solvers.openfast import OpenfastSolver
from windtail.solvers.openfast.installed import (
    NEWEST,
    PACKAGED,
    PROGRAMS,
    ROSCO,
    ROSCO_VERSION,
    Installation,
    find_controller,
    program_version,
    release_of,
)
from windtail.solvers.openfast.model import OpenfastModel
from windtail.solvers.registry import make_solver
from windtail.store.writer import Locks

_OWN_OPENFAST = (
    "install OpenFAST yourself, and put it on PATH, name it in solver.openfast and solver.turbsim, or load it in "
    "cluster.setup"
)
_OF_ROSCO = ("rosco/lib/", "rosco.libs/", "rosco/.dylibs/", "Examples/Test_Cases/", f"rosco-{ROSCO_VERSION}.dist-info/")


def release_for(source: Path | None, version: str | None) -> str:
    """The release to install, such as `4.2`: that of this version, else that of a model or a study, else the newest."""
    if source and version:
        raise WindtailError("give a model or a study, or --openfast, but not both")
    wanted = _written_for(source) if source else (version or NEWEST).lower().removeprefix("v")
    release = max((each for each in PACKAGED if wanted in (each[0], each, PACKAGED[each])), default=None)
    if release is None:
        raise WindtailError(
            f"{f'{source} needs' if source else 'you ask for'} OpenFAST {wanted}, and only "
            f"{', '.join(PACKAGED.values())} are packaged: convert the model to one of those, or {_OWN_OPENFAST}"
        )
    return release


def _written_for(source: Path) -> str:
    if source.suffix.lower() not in (".yaml", ".yml"):
        return OpenfastModel.from_file(source).written_for
    keys = {"site": "site15"} | read_study(source)  # a new study has none yet, and the version does not depend on it
    solver = make_solver(next(iter(variants_from(keys, source.parent, str(source)).values())))
    if not isinstance(solver, OpenfastSolver):
        raise WindtailError(f"{source} does not use OpenFAST: its solver.kind is not openfast")
    return solver.programs.version or solver.model.written_for


def taking_precedence(installation: Installation) -> list[Path]:
    """The programs and the controller that studies find before those of this installation."""
    found = [*map(shutil.which, PROGRAMS), find_controller(ROSCO, os.environ, installation)]
    return [
        Path(path) for path in found if path and not Path(path).resolve().is_relative_to(installation.folder.resolve())
    ]


def set_up_openfast(installation: Installation, channel: str) -> bool:
    """Install OpenFAST and TurbSim unless they are there, and say whether that was needed."""
    folder, version = installation.openfast, PACKAGED[installation.release]
    if all(os.access(folder / "bin" / name, os.X_OK) for name in PROGRAMS):
        return False
    with _whole_or_not_at_all(folder) as draft, scratch_folder(None) as scratch:
        try:
            conda_programs("openfast", version, list(PROGRAMS), channel, scratch, draft)
        except NoPackage as error:
            raise WindtailError(
                f"{channel} has no OpenFAST {version} for this platform ({error}). Use another machine, or "
                f"{_OWN_OPENFAST}"
            ) from None
        except DownloadFailed as error:
            raise WindtailError(
                f"OpenFAST {version} could not be downloaded from {channel} ({error}). {_without_network(folder)} "
                f"You can also name a mirror with --channel, or {_OWN_OPENFAST}"
            ) from None
        for name in PROGRAMS:
            if release_of(found := program_version(str(draft / "bin" / name), os.environ)) != installation.release:
                raise WindtailError(f"{channel}'s package of OpenFAST {version} holds {name} {found}")
    return True


def set_up_rosco(installation: Installation) -> bool:
    """Install ROSCO's controller library and its decks unless they are there, and say whether that was needed."""
    if installation.controller.is_file() and installation.decks.is_dir():
        return False
    with _whole_or_not_at_all(installation.rosco) as draft, scratch_folder(None) as scratch:
        try:
            # The library's digest is in the runs' keys, so every Python gets the same wheel. None of it is imported.
            options = ["--only-binary", ":all:", "--python-version", "3.11"]
            wheel = pypi_archive(f"rosco=={ROSCO_VERSION}", options, scratch)
        except DownloadFailed as error:
            raise WindtailError(
                f"ROSCO {ROSCO_VERSION} could not be downloaded from PyPI ({error}). "
                f"{_without_network(installation.rosco)} ROSCO is packaged for Linux and Arm Macs; elsewhere, build "
                "it and give its library in solver.controller"
            ) from None
        with zipfile.ZipFile(wheel) as archive:
            wanted = (name for name in archive.namelist() if name.startswith(_OF_ROSCO))
            archive.extractall(draft, [name for name in wanted if "/linearizations/" not in name])
    return True


def _without_network(folder: Path) -> str:
    return (
        "Check the network and HTTPS_PROXY. On a cluster, use a login node. With no network at all, run `windtail "
        f"setup` on another machine of the same kind, and copy its folder {folder.name} to {folder.parent}."
    )


@contextmanager
def _whole_or_not_at_all(folder: Path) -> Iterator[Path]:
    """A hidden folder that takes this one's name once it is complete. One that a kill leaves is removed next time."""
    draft = folder.with_name(f".{folder.name}.incomplete")
    with closing(Locks(folder.with_name(".lock"))) as locks:
        if not locks.take(folder.name.encode()):
            raise WindtailError(f"another `windtail setup` is installing {folder}: wait until it ends")
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir()
        try:
            yield draft
            shutil.rmtree(folder, ignore_errors=True)  # a damaged one
            draft.rename(folder)
        finally:
            shutil.rmtree(draft, ignore_errors=True)


class DownloadFailed(WindtailError):
    """A registry could not be reached, or did not have the package."""


class NoPackage(WindtailError):
    """conda-forge answered, and has no such package for this platform."""


@contextmanager
def progress_bar(what: str) -> Iterator[Callable[[int, int], None]]:
    """A bar on the terminal, and a function that sets it to so many bytes of so many. Until then it only pulses."""
    columns = TextColumn("{task.description}"), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True)) as progress:
        task = progress.add_task(what, total=None)
        yield lambda done, total: progress.update(task, completed=done, total=total)
        progress.update(task, completed=1, total=1)


class _DownloadedBytes:
    """Adds up what rattler reports of each download. It calls these methods, and passes over those that are missing."""

    def __init__(self, total: int, show: Callable[[int, int], None]) -> None:
        self._total, self._show = total, show
        self._by_package: dict[int, int] = {}

    def on_populate_cache_start(self, operation: int, package_name: str) -> int:
        return operation

    def on_download_start(self, cache_entry: int) -> int:
        return cache_entry

    def on_download_progress(self, download_idx: int, progress: int, total: int | None) -> None:
        self._by_package[download_idx] = progress
        self._show(sum(self._by_package.values()), self._total)


def conda_programs(package: str, version: str, programs: list[str], channel: str, scratch: Path, folder: Path) -> None:
    """Put some programs of a conda package into `folder`, with the libraries of the packages that it depends on.

    They find those libraries relative to themselves, so the folder can be moved.
    """
    import rattler
    from rattler import exceptions

    prefix = scratch / "prefix"

    async def install(show: Callable[[int, int], None]) -> None:
        records = await rattler.solve(
            [channel],
            [f"{package} =={version}"],
            gateway=rattler.Gateway(cache_dir=scratch / "index"),
            virtual_packages=rattler.VirtualPackage.detect(),
        )
        reporter = _DownloadedBytes(sum(record.size or 0 for record in records), show)
        await rattler.install(records, prefix, scratch / "packages", show_progress=False, reporter=reporter)  # type: ignore[arg-type]

    try:
        with progress_bar(f"{package} {version}") as show:
            asyncio.run(install(show))
    except exceptions.SolverError as error:
        raise NoPackage(f"{rattler.Subdir.current()}: {last_words(str(error))}") from None
    except (exceptions.GatewayError, exceptions.InstallerError, exceptions.InvalidChannelError) as error:
        raise DownloadFailed(last_words(str(error))) from None

    own = rattler.PrefixRecord.from_path(next(prefix.glob(f"conda-meta/{package}-{version}-*.json")))
    for name in own.files:
        if name not in [Path("bin", program) for program in programs]:
            (prefix / name).unlink()
    for part in ("bin", "lib"):
        shutil.copytree(prefix / part, folder / part, symlinks=True)


def pypi_archive(requirement: str, options: list[str], scratch: Path) -> Path:
    """Download one package without its dependencies. pip does it, since it knows the user's mirror and proxy."""
    (scratch / "requirements.txt").write_text(requirement)
    command = [sys.executable, "-m", "pip", "download", "--quiet", "--disable-pip-version-check", "--no-input"]
    command += ["--no-deps", "--retries", "2", "--dest", "archive", "--requirement", "requirements.txt", *options]
    with progress_bar(requirement.split()[0].replace("==", " ")):
        done = subprocess.run(command, cwd=scratch, capture_output=True, text=True, errors="replace")
        if done.returncode:
            raise DownloadFailed(last_words(done.stderr))
    return next((scratch / "archive").iterdir())
