"""What windtail needs to know about a user's model."""

import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from windtail.core.errors import WindtailError
from windtail.solvers.openfast.files.deckfile import DeckFile, Edit, by_module
from windtail.solvers.openfast.files.references import Library, locate, settled
from windtail.solvers.openfast.files.tree import Assembler, Part, missing_file
from windtail.solvers.openfast.files.versions import differences, major_version, misfits
from windtail.solvers.openfast.installed import ROSCO, ROSCO_PLACEHOLDER
from windtail.solvers.templating import Variables

# The wind and waves that the model was saved with are replaced, so their files need not exist.
_WITHOUT_WEATHER = [
    Edit("OpenFAST", "CompInflow", "1", "the model"),
    Edit("InflowWind", "WindType", "1", "the model"),
    Edit("SeaState", "WaveMod?", "2", "the model"),
]
STRETCHING = {"none": 0, "vertical": 1, "extrapolation": 2, "wheeler": 3}


@dataclass(frozen=True)
class OpenfastModel:
    path: Path
    layout: int
    """The major version of OpenFAST that the files are laid out for."""
    modules: Mapping[str, DeckFile]
    controller: str
    """The library that ServoDyn names: a path, or `rosco` for that package's placeholder."""

    @classmethod
    def read(cls, path: Path, assembler: Assembler, edits: Sequence[Edit], variables: Variables) -> "OpenfastModel":
        if path.is_dir():
            raise WindtailError(f"{path} is a folder; the model is its .fst file")
        main = assembler.edited(path, "OpenFAST", (), variables)
        if "CompElast" not in main or "EDFile" not in main:
            raise WindtailError(f"{path} is not OpenFAST's main input file (.fst): it has no CompElast or no EDFile")
        if main.number("NRotors", 1) > 1 or main.number("MHK", 0) > 0 or main.number("CompElast") == 3:
            raise WindtailError(f"{path}: windtail runs one wind turbine rotor, on ElastoDyn or BeamDyn")
        if main.number("CompAero") not in (0, 2):
            raise WindtailError(
                f"{path}: CompAero should be 2, since windtail parks a turbine through AeroDyn's keywords"
            )
        layout = major_version(main)
        root = assembler.part(path, "OpenFAST", by_module([*_WITHOUT_WEATHER, *edits], _aliases(layout)), variables)
        _check_blade_files(root)
        return cls(path, layout, root.modules, _own_controller(root))

    @classmethod
    def from_file(cls, path: Path) -> "OpenfastModel":
        """The model as it is saved, outside any study."""
        if not path.exists():
            raise WindtailError(f"the model {path} does not exist")
        path = settled(path.absolute())
        return cls.read(path, Assembler(Library(), path.parent), [], {})

    @property
    def aliases(self) -> dict[str, str]:
        return _aliases(self.layout)

    @property
    def layout_name(self) -> str:
        return "3.5" if self.layout == 3 else str(self.layout)

    @cached_property
    def written_for(self) -> str:
        """`3.5`, `4.0`, `4.1`, `4.2` or `5.0`. Files that both 4.0 and 4.1 read, as a land turbine's, count as 4.1."""
        if self.layout != 4:
            return "3.5" if self.layout == 3 else "5.0"
        newest = max((each.version for each in differences(self.modules) if each.is_new), default="")
        if newest >= "4.2":
            return "4.2"
        return "4.1" if newest or not misfits(self.modules, "4.1") else "4.0"

    def misfits(self, version: str) -> list[str]:
        """What a release of the model's major version, such as `4.2`, cannot read in its files."""
        return misfits(self.modules, version) if self.layout >= 4 else []

    @property
    def sea(self) -> DeckFile | None:
        return self.modules.get(self.aliases.get("SeaState", "SeaState"))

    @cached_property
    def hub_height(self) -> float:
        number = self.modules["ElastoDyn"].number
        rise = number("OverHang") * math.sin(math.radians(number("ShftTilt")))
        return round(number("TowerHt") + number("Twr2Shft") + rise, 1)

    @cached_property
    def rotor_radius(self) -> float:
        return self.modules["ElastoDyn"].number("TipRad")

    @property
    def blades(self) -> range:
        return range(1, int(self.modules["ElastoDyn"].number("NumBl")) + 1)

    @property
    def water_depth(self) -> float | None:
        if self.sea is None:
            return None
        return self.sea.number("WtrDpth", self.modules["OpenFAST"].number("WtrDpth", 0)) or None

    @property
    def still_water_level(self) -> float:
        """Metres above mean sea level. The sea's own file may leave it to the .fst file."""
        default = self.switch("OpenFAST", "MSL2SWL")
        return self.sea.number("MSL2SWL", default) if self.sea else default

    @property
    def has_mudline(self) -> bool:
        """Whether SubDyn stands on the seabed. On a floater it has no reaction joint."""
        return "SubDyn" in self.modules and self.modules["SubDyn"].number("NReact", 0) > 0

    @property
    def floats(self) -> bool:
        moves = self.modules["ElastoDyn"].flag("PtfmSgDOF") or self.modules["OpenFAST"].number("CompMooring", 0) > 0
        return self.sea is not None and moves and not self.has_mudline and "ExtPtfm" not in self.modules

    @property
    def mooring_lines(self) -> int:
        """The number of rows in MoorDyn's table of lines."""
        if "MoorDyn" not in self.modules:
            return 0
        heading = r"^\s*-{3,}\s*(?:LINES|LINE PROPERTIES|LINE LIST)\b.*\n((?:(?!.*---).*\n)*)"
        table = re.search(heading, self.modules["MoorDyn"].text, re.MULTILINE | re.IGNORECASE)
        return len(re.findall(r"^\s*\d+\s+\S+\s+\w*\d", table[1], re.MULTILINE)) if table else 0

    def switch(self, module: str, keyword: str) -> float:
        """A keyword's number, or 0 where the model lacks it."""
        return self.modules[module].number(keyword, 0) if module in self.modules else 0


def _check_blade_files(root: Part) -> None:
    """Refuse a missing blade file. ElastoDyn's file alone does not tell which of them are read."""
    elastodyn = _child(root, "ElastoDyn")
    if elastodyn and "BeamDyn" not in root.modules:
        blades = [link for link in elastodyn.links if link[0].module == "Blade"]
        for reference, blade in blades[: int(root.modules["ElastoDyn"].number("NumBl"))]:
            if blade is None:
                raise missing_file(reference, elastodyn.path)


def _child(root: Part, module: str) -> Part | None:
    return next((child for _, child in root.links if child and child.module == module), None)


def _own_controller(root: Part) -> str:
    servodyn = _child(root, "ServoDyn")
    name = root.modules["ServoDyn"].word("DLL_FileName") if servodyn else ""
    if servodyn is None or name == ROSCO_PLACEHOLDER:
        return ROSCO
    folder = servodyn.path.parent
    return str(locate(folder, name) or os.path.normpath(folder / name.replace("\\", "/")))


def _aliases(layout: int) -> dict[str, str]:
    """The modules that go by another name in this layout: before OpenFAST 4 the sea was part of HydroDyn."""
    return {"SeaState": "HydroDyn"} if layout < 4 else {}
