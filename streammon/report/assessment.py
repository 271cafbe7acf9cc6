"""An assessment's tables and sentences, for the terminal and for its page."""

from streammon.batch.assessment.result import CUTOFF_EXPONENT, Assessment
from streammon.core.notation import counted, number
from streammon.report.tables import Table
from streammon.report.text.layout import laid_out, wrapped
from streammon.stats.entropy.estimates import ESTIMATORS, least

LEFT_OUT = "A dash: the estimator takes only bits, or needs more samples."


def assessment_text(result: Assessment) -> str:
    blocks = [
        wrapped([result.answer]),
        laid_out(estimates_table(result)),
        wrapped(findings(result)),
        wrapped(result.remarks),
        wrapped([how_read(result)]),
    ]
    return "\n\n".join("\n".join(block) for block in blocks if block)


def estimates_table(result: Assessment) -> Table:
    columns = {"Samples": result.estimates.original}
    if result.estimates.bitstring:
        columns["Their bits"] = result.estimates.bitstring
    if result.restart:
        columns |= {"Restart rows": result.restart.rows, "Restart columns": result.restart.columns}
    rows = [
        (name, *(number(column[key], ".6f") for column in columns.values()))
        for key, name in ESTIMATORS.items()
    ]
    rows.append(("the least", *(number(least(each)[1], ".6f") for each in columns.values())))
    return Table(("Min-entropy by", *columns), rows, "<" + ">" * len(columns))


def findings(result: Assessment) -> list[str]:
    said = []
    if (per_bit := result.h_bitstring) is not None:
        said.append(
            f"The estimate is the lesser of the samples' {result.h_original:.6f} and their "
            f"{result.sample_bits} bits' {result.sample_bits * per_bit:.6f}. {LEFT_OUT}"
        )
    if restart := result.restart:
        said.append(
            f"In the restarts, one value comes at most {restart.largest_count:,} times in a row or "
            f"column; the sanity check allows {restart.cutoff:,}."
        )
    if cutoffs := result.cutoffs:
        said.append(
            f"The health tests' cutoffs that follow, at α = 2^-{CUTOFF_EXPONENT}: "
            f"{cutoffs.repetition:,} for the repetition count, and {cutoffs.proportion:,} of "
            f"{cutoffs.window:,} for the adaptive proportion."
        )
    return said


def how_read(result: Assessment) -> str:
    return f"{result.input}: {counted(result.samples, 'sample')}. {result.how}"
