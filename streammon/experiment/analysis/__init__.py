"""The result of a plan: the one test that it named in advance."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from streammon.batch.options import AnalysisOptions
from streammon.batch.results import Study
from streammon.formats.options import LABELS_IF_ANY

if TYPE_CHECKING:
    from streammon.experiment.plan_file import AnyPlanFile


def given_plan(
    path: Path | None, analysis: AnalysisOptions
) -> tuple["AnyPlanFile | None", AnalysisOptions]:
    """Read the plan of `--plan`, and add to the options what its test needs of the data."""
    if path is None:
        return None, analysis
    from streammon.experiment.plan_file import PlanFile, read_any_plan

    given = read_any_plan(path)
    if "trial_bits" in given.plan.model_fields_set and "trial_bits" not in analysis.stated:
        bits = given.plan.trial_bits
        read = replace(analysis.read, trial_bits=bits)
        analysis = replace(analysis, read=read, stated={**analysis.stated, "trial_bits": bits})
    if isinstance(given, PlanFile):
        read = replace(analysis.read, by=analysis.read.by or LABELS_IF_ANY)
        analysis = replace(analysis, read=read, keeps_values=True)
    return given, analysis


def with_planned_tests(study: Study, given: "AnyPlanFile | None" = None) -> Study:
    """The study, with the result of the `given` plan and of each that its sessions recorded."""
    if not (given or any(found.plans for found in study.inputs)):
        return study
    from streammon.experiment.analysis.studies import planned_of  # pydantic is slow to import

    planned = planned_of(study.cases, study.inputs, study.analysis, given)
    return replace(study, planned=planned or None)
