"""How the boxes of a rational problem are searched."""

from omsdp.certify.boxes.search import Setting
from omsdp.core.run import Run
from omsdp.rational.bounding.rule import AffineRule
from omsdp.rational.model import Model
from omsdp.rational.points import Points


def rational_setting(model: Model, run: Run) -> Setting:
    """The solver's own rule says where to split, and its descents follow up good points."""
    return Setting(AffineRule(model), unit=model.search_unit, improve=Points(model, run).improve)
