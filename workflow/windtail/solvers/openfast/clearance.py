"""The geometry behind the channels of a blade's clearance from the tower."""

import math
import re

import numpy as np

from windtail.solvers.base import Clearance
from windtail.solvers.openfast.files.deckfile import normal
from windtail.solvers.openfast.files.tables import cell, counted_rows
from windtail.solvers.openfast.files.tree import Part

_OF_TIP = re.compile(r"(?:TipClrnc|TwrClrnc|Tip2Twr)([123])", re.IGNORECASE)
_OF_NODE = re.compile(r"A?B([123])N(\d|\d{3})Clrnc", re.IGNORECASE)


def clearance_in(main: Part, channel: str) -> Clearance | None:
    """None if the deck does not tell, for want of AeroDyn's table of the tower."""
    elastodyn, tower = main.modules["ElastoDyn"], counted_rows(main.modules.get("AeroDyn"), "NumTwrNds")
    tip, node = _OF_TIP.fullmatch(channel), _OF_NODE.fullmatch(channel)
    if tip and tower:
        blade, span, prebend = int(tip[1]), elastodyn.number("TipRad") - elastodyn.number("HubRad"), 0.0
    elif node and tower and (place := _aerodyn_node(main, int(node[1]), node[2])):
        blade, (span, prebend) = int(node[1]), place
    else:
        return None
    tilt = math.radians(elastodyn.number("ShftTilt"))
    lean = tilt + math.radians(elastodyn.number(f"PreCone({blade})"))
    overhang, radius = elastodyn.number("OverHang"), elastodyn.number("HubRad") + span
    to_axis = abs(overhang * math.cos(tilt) + radius * math.sin(lean) + prebend * math.cos(lean))
    hub_height = elastodyn.number("TowerHt") + elastodyn.number("Twr2Shft") + overhang * math.sin(tilt)
    height = hub_height - radius * math.cos(lean) + prebend * math.sin(lean)
    wall = float(np.interp(height, [cell(row, 0) for row in tower], [cell(row, 1) for row in tower])) / 2
    # ElastoDyn measures to the tower's axis, and AeroDyn to its wall.
    return Clearance(to_axis, wall) if tip else Clearance(to_axis - wall, 0)


def _aerodyn_node(main: Part, blade: int, digits: str) -> tuple[float, float] | None:
    """Its BlSpn and BlCrvAC. One digit counts in BlOutNd, and three give the node itself."""
    links = (link for _, child in main.links if child and child.module == "AeroDyn" for link in child.links)
    file = next((part.file for name, part in links if part and normal(name.keyword) == f"adblfile{blade}"), None)
    rows, listed = counted_rows(file, "NumBlNds"), dict(enumerate(main.modules["AeroDyn"].numbers("BlOutNd"), 1))
    node = int(digits) if len(digits) == 3 else int(listed.get(int(digits), 0))
    return (cell(rows[node - 1], 0), cell(rows[node - 1], 1)) if 0 < node <= len(rows) else None
