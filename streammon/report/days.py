"""A counter's table by day: its rate, its dose rate and its dose."""

from streammon.batch.results import Case
from streammon.core.dates import DAY, HOUR
from streammon.core.notation import figure, interval
from streammon.monitor.curves.counter_course import by_date
from streammon.report.tables import Table
from streammon_drivers.units import format_duration

MOST_DAYS = 500
"""A longer run's table is by month."""


def days_table(case: Case) -> Table:
    trend, counter, dose = case.trend, case.counter, case.dose
    if not (trend and counter) or case.run or (trend.zone is None and counter.seconds <= DAY):
        return Table((), [], "")
    period, levels = "Day", by_date(trend)
    if len(levels) > MOST_DAYS and trend.zone:
        period, levels = "Month", by_date(trend, "%Y-%m")
    days = levels.values()
    intervals = [(60 * day.interval[0], 60 * day.interval[1]) for day in days]
    columns = [
        (f"<{period}", list(levels)),
        (">Counted", [format_duration(day.seconds) for day in days]),
        (">Pulses", [f"{day.pulses:,}" for day in days]),
        (">CPM", [figure(day.cpm) for day in days]),
        (">95% CI", [interval(ends) for ends in intervals]),
    ]
    if dose and counter.cpm:
        # Every day has the whole run's correction for dead time, so the doses add up to its dose.
        rates = [day.cpm * dose.value / counter.cpm for day in days]
        doses = [rate * day.seconds / HOUR for rate, day in zip(rates, days, strict=True)]
        columns.append((">µSv/h", [figure(rate) for rate in rates]))
        columns.append((">Dose in µSv", [figure(amount) for amount in doses]))
    return Table.of_columns(columns)
