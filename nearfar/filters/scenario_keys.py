"""The arguments of a filter that are written as in a scenario, and so are read by the same code."""

from pathlib import Path
from typing import Any

from msgspec.structs import replace

from ..coordinator.config import CONNECTIVITY, Constraints
from ..errors import InputError
from ..scenario.constraints import scenery_shapes
from ..scenario.document import Document, plain_copy
from ..scenario.objectives import RuleReader, convex_of, inactive_of, regions_of
from ..scenario.problems import validate
from ..scenario.schema import Connectivity, Scenario


class ScenarioKeys:
    """Any of `arena`, `obstacles`, `regions` and `objectives`."""

    def __init__(self, keys: dict[str, Any]) -> None:
        self._document = Document(name="the filter", folder=Path(), data=plain_copy(keys))
        self._scenario = validate(self._document, Scenario)
        self._shapes = scenery_shapes(self._scenario, None, self._document)
        self._regions = regions_of(self._scenario, self._document)
        self.convex = convex_of(self._regions)

    def added_to(self, constraints: Constraints, names: list[str]) -> Constraints:
        constraints = replace(constraints, shapes=self._shapes, regions=self._regions)
        if self._regions or self._scenario.objectives:
            constraints = replace(constraints, link_distance=constraints.link_distance or Connectivity().distance)
        if not self._scenario.objectives:
            return constraints
        if constraints.rule and CONNECTIVITY in self._scenario.objectives:
            raise InputError(f"`rule` is the objective named {CONNECTIVITY}. Give the other objective another name.")
        return replace(
            constraints,
            objectives=RuleReader(self._scenario, names, (), self._regions, self._document).objectives(),
            inactive=inactive_of(self._scenario),
        )
