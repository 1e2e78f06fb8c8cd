"""The methods that scripts for Pyomo's `highs` and `appsi_highs` call on the solver object."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.core.staleflag import StaleFlagManager

from scaleplug.adapters.pyomo.answer import slacks_of
from scaleplug.adapters.pyomo.reader import Parts, Reading, layer_of
from scaleplug.arrays import Floats
from scaleplug.explaining.result import Result, numbers_in


class PersistentMethods:
    """Every change to the model is seen at the next solve, so most of these need do nothing.

    But a script that turns an automatic update off may hold other rows, or another objective, than
    the model's active ones. Those are kept track of.
    """

    result: Result | None
    # The model that `result` is about.
    _reading: Reading | None = None
    _instance: Any = None
    _own_objective: tuple[Any] | None = None
    # By `id`: each row that was added or removed by hand, and whether it is in.
    _own_rows = cached_property(lambda self: dict[int, tuple[Any, bool]]())

    def is_persistent(self) -> bool:
        return True

    def set_instance(self, model: Any, **_: Any) -> None:
        self._instance, self._own_objective = model, None
        self._own_rows.clear()

    def set_objective(self, objective: Any) -> None:
        self._own_objective = (objective,)

    def add_constraints(self, constraints: Iterable[Any]) -> None:
        self._own_rows.update({id(row): (row, True) for row in constraints})

    def remove_constraints(self, constraints: Iterable[Any]) -> None:
        self._own_rows.update({id(row): (row, False) for row in constraints})

    def add_block(self, block: Any) -> None:
        self.add_constraints(layer_of(block).active_parts(block)[0])

    def remove_block(self, block: Any) -> None:
        self.remove_constraints(layer_of(block).active_parts(block)[0])

    def update(self, *_: Any, **__: Any) -> None:
        """The next solve sees it."""

    add_variables = remove_variables = update_variables = update
    add_parameters = remove_parameters = update_parameters = update
    add_params = remove_params = update_params = update
    add_sos_constraints = remove_sos_constraints = update

    def get_primals(self, vars_to_load: Iterable[Any] | None = None) -> ComponentMap:
        reading, result = self._last("solution")
        values = _given(numbers_in(result.values), "solution")
        return chosen(reading.variables, values, vars_to_load)

    def load_vars(self, vars_to_load: Iterable[Any] | None = None) -> None:
        for variable, value in self.get_primals(vars_to_load).items():
            variable.set_value(value, skip_validation=True)
        StaleFlagManager.mark_all_as_stale(delayed=True)

    def get_reduced_costs(self, vars_to_load: Iterable[Any] | None = None) -> ComponentMap:
        reading, result = self._last("reduced costs")
        costs = _given(numbers_in(result.reduced_costs), "reduced costs")
        return chosen(reading.variables, costs, vars_to_load)

    def get_duals(self, cons_to_load: Iterable[Any] | None = None) -> dict[Any, float]:
        reading, result = self._last("duals")
        duals = _given(numbers_in(result.duals), "duals")
        return dict(chosen(reading.constraints, duals, cons_to_load).items())

    def get_slacks(self, cons_to_load: Iterable[Any] | None = None) -> dict[Any, float]:
        reading, result = self._last("slacks")
        slacks = _given(slacks_of(reading, result), "slacks")
        return dict(chosen(reading.constraints, slacks, cons_to_load).items())

    def _last(self, wanted: str) -> tuple[Reading, Result]:
        if self._reading is None or self.result is None:
            raise _missing(wanted)
        return self._reading, self.result

    def _parts(self, model: Any, updates: Mapping[str, Any]) -> Parts | None:
        """What to solve, given the script's switches for updates. None means the active parts."""
        if model is not self._instance and self._instance is not None:
            self.set_instance(model)
        self._instance = model
        if updates.get("check_for_new_or_removed_constraints") is not False:
            self._own_rows.clear()
        if updates.get("check_for_new_objective") is not False:
            self._own_objective = None
        if not self._own_rows and self._own_objective is None:
            return None
        active, objectives, sets = layer_of(model).active_parts(model)
        rows = {id(row): (row, True) for row in active} | self._own_rows
        if self._own_objective is not None:
            objectives = [each for each in self._own_objective if each is not None]
        return [row for row, is_in in rows.values() if is_in], objectives, sets


def chosen(components: list[Any], numbers: Floats, wanted: Iterable[Any] | None) -> ComponentMap:
    """What was not in the solve, such as a fixed variable, is left out."""
    found = ComponentMap(zip(components, numbers.tolist(), strict=True))
    return found if wanted is None else ComponentMap((c, found[c]) for c in wanted if c in found)


def _given(numbers: Floats | None, wanted: str) -> Floats:
    if numbers is None:
        raise _missing(wanted)
    return numbers


def _missing(wanted: str) -> RuntimeError:
    """In the words that scripts for Pyomo's own interfaces look for."""
    what = "a valid solution" if wanted == "solution" else f"valid {wanted}"
    return RuntimeError(f"Solver does not currently have {what}. Check the termination condition.")
