"""The confirmatory result of an experiment: the one test that its plan named in advance."""

from dataclasses import replace

from streammon.batch.results import Study


def with_planned_tests(study: Study) -> Study:
    """The study, with the result of each plan that its sessions were run under."""
    if not any(found.plans for found in study.inputs):
        return study
    from streammon.experiment.analysis.studies import planned_of  # pydantic is slow to import

    return replace(study, planned=planned_of(study.cases, study.inputs, study.analysis) or None)
