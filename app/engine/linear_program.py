"""The least-core linear program, kept warm in HiGHS while coalitions are added to it."""

import highspy
import numpy as np

from app.engine.arrays import Floats

_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
}


class LeastCoreProgram:
    """Maximise ε over payoffs x within bounds, with rows a·x − ε ≥ v and a·x = v. Give it values near 1."""

    def __init__(self, lower: Floats, upper: Floats) -> None:
        self._highs = highspy.Highs()
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        self._highs.addVars(len(lower) + 1, np.append(lower, -np.inf), np.append(upper, np.inf))
        self._highs.changeColCost(len(lower), -1.0)

    def require_excess(self, rows: Floats, values: Floats) -> None:
        self._add(rows, -1.0, values, np.full(len(values), np.inf))

    def require_equal(self, rows: Floats, values: Floats) -> None:
        self._add(rows, 0.0, values, values)

    def release(self, row: int) -> None:
        """Lift a row. Rows are numbered in the order in which they were added."""
        self._highs.changeRowBounds(row, -np.inf, np.inf)

    def solve(self) -> tuple[Floats, float]:
        """The payoffs and ε."""
        self._highs.run()
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            self._highs.clearSolver()  # a warm basis can be too ill-conditioned for these tolerances
            self._highs.run()
        if (status := self._highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
            raise ArithmeticError(f"The least-core program ended with the status {status.name}.")
        *payoffs, excess = self._highs.getSolution().col_value
        return np.array(payoffs), float(excess)

    def duals(self) -> Floats:
        return np.array(self._highs.getSolution().row_dual)

    def _add(self, rows: Floats, excess_coefficient: float, lower: Floats, upper: Floats) -> None:
        matrix = np.full((len(rows), rows.shape[1] + 1), excess_coefficient)
        matrix[:, :-1] = rows
        row, column = np.nonzero(matrix)
        starts = np.searchsorted(row, np.arange(len(rows))).astype(np.int32)
        self._highs.addRows(
            len(rows), lower, upper, len(row), starts, column.astype(np.int32), matrix[row, column]
        )
