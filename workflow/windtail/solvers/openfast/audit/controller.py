"""Whether ROSCO has its input file. Without one it stops in Fortran's OPEN, which names no cause."""

import os
from collections.abc import Iterable
from pathlib import PurePosixPath

from windtail.core.conditions import Condition
from windtail.core.errors import WindtailError
from windtail.solvers.input_files import read_input
from windtail.solvers.openfast import installed
from windtail.solvers.openfast.audit.findings import subjects_of
from windtail.solvers.openfast.decks import Decks
from windtail.solvers.openfast.files.essence import ROSCO_KEYWORDS
from windtail.solvers.openfast.model import OpenfastModel


def why_not_rosco(model: OpenfastModel) -> str:
    """Why ROSCO cannot control a model whose ServoDyn loads a library, or nothing if it can."""
    servodyn, file = model.modules["ServoDyn"], model.modules.get("Controller")
    if file and any(keyword in file for keyword in ROSCO_KEYWORDS):
        return ""
    problem = "is not an input file of ROSCO" if file else "does not exist"
    return f"DLL_InFile in {servodyn.name} names '{servodyn.word('DLL_InFile')}', which {problem}"


def check_controller(decks: Decks, conditions: Iterable[Condition], controller: str, inputs: Iterable[str]) -> None:
    """Refuse ROSCO without its input file. `inputs` are the other files that each run gets."""
    given = {PurePosixPath(name).name for name in inputs}
    for subject in subjects_of(decks, conditions):
        if subject.deck.loads_controller and (reason := why_not_rosco(subject.model)):
            named = PurePosixPath(subject.model.modules["ServoDyn"].word("DLL_InFile").replace("\\", "/")).name
            if named not in given and _is_rosco(controller):
                raise WindtailError(
                    f"the controller is ROSCO, which needs a DISCON.IN that is tuned for the turbine, but {reason}. "
                    "Name one with {ServoDyn: {DLL_InFile: PATH}} in solver.keywords, "
                    "or give the model's own library in solver.controller"
                )
            return


def _is_rosco(controller: str) -> bool:
    if controller == installed.ROSCO:
        return True
    library = installed.find_controller(controller, os.environ)
    return library is not None and b"rosco_types" in read_input(library).lower()
