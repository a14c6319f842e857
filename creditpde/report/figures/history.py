"""What a model's filter found in a history of CDS curves."""

import numpy as np
from matplotlib.axes import Axes

from creditpde.display.style import caption, literal
from creditpde.report.figures.panels import Panel
from creditpde.results import Calibration

_ELAPSED = "years since the first day"


def history_panels(fit: Calibration) -> list[Panel]:
    filtered, errors = fit.details["filtered"], fit.details["errors_by_maturity"]

    def factors(axes: Axes) -> None:
        for number, path in enumerate(np.transpose(filtered["factors"]), start=1):
            axes.plot(filtered["times"], path, label=f"factor {number}")
        axes.plot(filtered["times"], filtered["survival_process"], "--", label="survival process")
        caption(axes, "The filtered factors", _ELAPSED, "share of the survival process")

    def intensity(axes: Axes) -> None:
        axes.plot(filtered["times"], 100 * np.asarray(filtered["intensity"]))
        caption(axes, "The default intensity", _ELAPSED, "% a year")

    def daily_errors(axes: Axes) -> None:
        axes.plot(filtered["times"], filtered["daily_rmse_bp"])
        axes.set_ylim(bottom=0)
        caption(axes, "Root mean square error by day", _ELAPSED, "bp")

    def errors_by_maturity(axes: Axes) -> None:
        axes.bar(list(map(literal, errors)), [each["rmse_bp"] for each in errors.values()])
        caption(axes, "Root mean square error by maturity", "", "bp")

    return [factors, intensity, daily_errors, errors_by_maturity]
