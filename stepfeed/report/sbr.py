"""The report's section on the cycle of a sequencing batch reactor."""

from functools import partial

from stepfeed.figures.cycle import cycle_emission, cycle_nitrogen
from stepfeed.figures.sludge_line import has
from stepfeed.io.formatting import number
from stepfeed.report.parts import Picture, Row, Section, Subject, Table
from stepfeed.results.averages import days_of


def phases(subject: Subject) -> Section | None:
    if (run := subject.run) is None or "S_N2O" not in run or not has(run, "phase_n2o_emission"):
        return None
    run = run.isel(phase=run.phase_duration.notnull().values)
    emitted, made = run.phase_n2o_emission.values, run.phase_n2o_production.sum("pathway").values
    shares = 100 * emitted / (emitted.sum() or 1)
    figures = zip(
        1440 * run.phase_duration.values, made, run.phase_n2o_consumption.values, emitted, shares, strict=True
    )
    rows = [Row([str(name), *map(number, row)]) for name, row in zip(run.phase.values, figures, strict=True)]
    columns = [("Phase", ""), ("Length", "min"), ("N₂O made", "kg N/d"), ("Consumed", "kg N/d")]
    columns += [("Emitted", "kg N/d"), ("Of the emission", "%")]
    text = (
        f"The phase {run.phase.values[emitted.argmax()]} emits most. N₂O that is made without air stays dissolved, and "
        "leaves when the air comes on, so look at where it is made before you change a phase."
    )
    pictures = []
    if "time" in run.dims and days_of(run)[-1] >= run.phase_duration.sum() >= 8 * days_of(run)[1]:
        panels = [partial(cycle_nitrogen, run), partial(cycle_emission, run)]
        pictures.append(Picture("cycle", "The last cycle of the run", "Phases without air are shaded.", panels, 4.8))
    table = Table(columns, rows, "Each phase's part of the daily mean.")
    return Section("Through the cycle", [text], pictures=pictures, tables=[table])
