"""How the boxes of a rational problem are searched."""

import math

from omsdp.certify.boxes.search import Setting
from omsdp.core.run import Run
from omsdp.rational.bounding.rule import AffineRule
from omsdp.rational.model import Model
from omsdp.rational.points import Points


def rational_setting(model: Model, run: Run) -> Setting:
    """The solver's own rule says where to split, and its descents follow up good points."""
    unit = model.radius if model.is_generous else math.inf
    return Setting(AffineRule(model), unit=unit, improve=Points(model, run).improve)
