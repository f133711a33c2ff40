"""The geographic problem, under the name that `report` imports."""

from omsdp.location.problem import GeographicProblem

__all__ = ["GeographicProblem"]
