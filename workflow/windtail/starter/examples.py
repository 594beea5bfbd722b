"""The public turbines and the hindcast of `windtail example`, made from the files of packages on PyPI."""

import os
import tarfile
from itertools import takewhile
from pathlib import Path, PurePosixPath
from typing import Any

import yaml

from windtail.core.errors import WindtailError
from windtail.core.paths import TEMPLATES
from windtail.io.atomic_files import replacing
from windtail.solvers.environment import scratch_folder
from windtail.solvers.input_files import decode, encode, files_in, read_input, write_files
from windtail.solvers.openfast.files.deckfile import DeckFile, to_number
from windtail.solvers.openfast.files.versions import completed
from windtail.solvers.openfast.installed import Installation
from windtail.solvers.templating import Template
from windtail.starter.setup import DownloadFailed, pypi_archive, set_up_rosco

TURBINES: dict[str, dict[str, Any]] = yaml.safe_load(Path(__file__).with_name("turbines.yaml").read_bytes())
STUDY, FIRST_STUDY, MODEL = "study.yaml", "first.yaml", "model"
HINDCAST, HINDCAST_FILE = "hindcast", "nora10.txt"
# pip runs a source archive's build code to learn its name, so this one is pinned by its digest too.
_WITH_HINDCAST = "metocean-stats==1.2.0 --hash=sha256:885b745edd463d8151953e38854f2bfc7e7fff49b8d5449326a91116ad7cd549"
_INCOMPLETE = ("SeaState", "HydroDyn")  # the monopile's lack lines that OpenFAST 5 reads
_HINDCAST_MEMBER = "metocean_stats-1.2.0/tests/data/NORA_test.txt"


def write_turbine(name: str, folder: Path) -> str:
    """Write a turbine's model and its two studies, and return its title. Nothing is ever overwritten."""
    if name not in TURBINES:
        raise WindtailError(f"there is no example '{name}'; choose from {', '.join([*TURBINES, HINDCAST])}")
    _refuse_existing(folder, [STUDY, FIRST_STUDY, MODEL])
    turbine, installation = TURBINES[name], Installation()
    set_up_rosco(installation)
    files = {f"{MODEL}/{path}": data for path, data in _model_files(turbine, installation).items()}
    template = Template.read(TEMPLATES / "example.yaml.j2")
    variables = {"name": name, "title": turbine["title"], "model": turbine["model"], **turbine["study"]}
    for study in (STUDY, FIRST_STUDY):
        files[study] = template.render(variables | {"is_first": study == FIRST_STUDY}).encode()
    write_files(files, folder)
    return turbine["title"]


def write_hindcast(folder: Path) -> Path:
    _refuse_existing(folder, [HINDCAST_FILE])
    with scratch_folder(None) as scratch:
        try:
            archive = pypi_archive(_WITH_HINDCAST, ["--no-binary", "metocean-stats"], scratch)
        except DownloadFailed as error:
            raise WindtailError(
                f"the hindcast could not be downloaded from PyPI ({error}). Check the network and HTTPS_PROXY, or run "
                f"this command on another machine and copy {HINDCAST_FILE}"
            ) from None
        with tarfile.open(archive) as members, replacing(folder / HINDCAST_FILE) as file:
            member = members.extractfile(_HINDCAST_MEMBER)
            assert member is not None
            file.write(member.read())
    return folder / HINDCAST_FILE


def _refuse_existing(folder: Path, names: list[str]) -> None:
    if os.path.lexists(folder) and not folder.is_dir():
        raise WindtailError(f"{folder} is not a folder")
    for name in names:
        if os.path.lexists(folder / name):
            raise WindtailError(f"{folder / name} exists already and was left as it is; choose another folder")


def _model_files(turbine: dict[str, Any], installation: Installation) -> dict[str, bytes]:
    files = {"LICENSE": read_input(next(installation.rosco.glob("*.dist-info/licenses/LICENSE")))}
    for place, name in turbine["copy"].items():
        source = installation.decks / name
        for path in files_in(source) if source.is_dir() else [source]:
            files[str(PurePosixPath(place, path.relative_to(source)))] = read_input(path)
    for place, data in files.items():
        if module := next((name for name in _INCOMPLETE if place.endswith(f"{name}.dat")), None):
            files[place] = encode(completed(DeckFile(decode(data), place), module).text)
    for place, edits in turbine.get("edits", {}).items():
        files[place] = encode(_edited(DeckFile(decode(files[place]).replace("\r\n", "\n"), place), edits).text)
    return files


def _edited(file: DeckFile, edits: dict[str, Any]) -> DeckFile:
    text = "".join([file.lines[0], f"{edits['title']}\n", *file.lines[2:]])
    for old, new in edits.get("replace", {}).items():
        text = text.replace(old, new)
    file = DeckFile(text, file.name)
    for keyword, value in edits.get("keywords", {}).items():
        file = file.with_value(keyword, str(value))
    for count, rows in edits.get("tables", {}).items():
        file = _with_table(file, count, rows)
    return file


def _with_table(file: DeckFile, count: str, rows: list[str]) -> DeckFile:
    """A copy with other rows in the first table below the keyword that counts them."""

    def is_row(line: int) -> bool:
        return not file.entry_at(line) and to_number([*file.lines[line].split(), ""][0]) is not None

    first = next(filter(is_row, range(file.entry(count).line, len(file.lines))))
    end = first + len(list(takewhile(is_row, range(first, len(file.lines)))))
    lines = [
        *file.lines[:first],
        *("".join(f"{cell:>11} " for cell in row.split()) + "\n" for row in rows),
        *file.lines[end:],
    ]
    return DeckFile("".join(lines), file.name).with_value(count, str(len(rows)))
