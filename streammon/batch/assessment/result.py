"""The assessment of a noise source, with its answer in words."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

from streammon import __version__
from streammon.batch.assessment.collection import ENOUGH, WIDEST, Collected, Progress, collect
from streammon.batch.options import READ_OPTIONS, AnalysisOptions
from streammon.core.jsonable import NOT_IN_JSON
from streammon.core.notation import counted
from streammon.inputs.stretch import ALL_DATA
from streammon.inputs.unused import warn_of_unused
from streammon.stats.entropy.estimates import (
    ESTIMATORS,
    Estimates,
    InitialEstimate,
    initial_estimate,
    perfect_score,
)
from streammon.stats.entropy.restart import RESTARTS, SAMPLES_PER_RESTART, Restart, restart_test
from streammon.stats.health import cutoffs
from streammon.stats.samples.codes import Codes, codes_of
from streammon.stats.samples.spectrum import share_in_lines
from streammon_drivers.errors import InputError

CUTOFF_EXPONENT = 20
"""The cutoffs are for α = 2⁻²⁰, as in the standard's tables."""
DOMINANT = 0.5
"""With this share of the samples' variation, lines dominate their spectrum."""
NO_CERTIFICATION = (
    "This is no certification: that takes an accredited laboratory, and a model of the source. "
    "Whitened output scores the same whatever lies behind it, so assess the raw noise."
)


@dataclass(frozen=True)
class AllEstimates:
    original: Estimates
    """Bits a sample. NaN where an estimator does not apply, or has too few samples."""
    bitstring: Estimates | None
    """Bits a bit. Samples of only two values have none."""


@dataclass(frozen=True)
class Cutoffs:
    """Of the health tests that the source itself is to run."""

    alpha: float
    repetition: int
    proportion: int
    window: int


@dataclass(frozen=True, kw_only=True)
class Assessment:
    """Field names are the JSON keys."""

    schema: int = 1
    version: str = __version__
    answer: str
    passed: bool
    """False if the restart test failed, or the result is below the min-entropy that was claimed."""
    input: str
    how: str
    samples: int
    sample_bits: int
    """The width that was assessed."""
    unreduced_bits: int
    min_entropy: float
    estimator: str
    """The key of the estimator that set the initial estimate."""
    h_original: float
    h_bitstring: float | None
    estimates: AllEstimates
    restart: Restart | None
    claimed: float | None
    cutoffs: Cutoffs | None
    perfect: float
    """About what a perfect source of this width scores on as many samples."""
    share_in_lines: float
    remarks: tuple[str, ...]
    codes: Codes = field(metadata=NOT_IN_JSON, repr=False)


def assess_input(
    given: str,
    options: AnalysisOptions,
    low_bits: int | None = None,
    restart: str | None = None,
    claimed: float | None = None,
    progress: Progress = lambda stage, share: None,
) -> Assessment:
    """`given` is a file, a session or a source. `restart` is read in the same way."""
    if low_bits is not None and not 1 <= low_bits <= WIDEST:
        raise InputError(f"--low-bits takes 1 to {WIDEST}, the widest that the standard assesses.")
    if claimed is not None and not 0 < claimed <= WIDEST:
        raise InputError(f"--min-entropy takes the bits of a sample, above 0 and up to {WIDEST}.")
    found = collect(given, options.read, options.stretch, low_bits, progress)
    warn_of_unused(READ_OPTIONS, found.unused, {}, ())
    again = _restarts(restart, found, options, progress) if restart else None
    initial = initial_estimate(found.samples, found.bits, partial(progress, "Estimating"))
    tested = None
    if again:
        tested = restart_test(again.samples, initial.min_entropy, partial(progress, "Restarts"))
    entropy = tested.min_entropy if tested else initial.min_entropy
    in_lines = share_in_lines(found.whole) if found.whole_bits > 1 else 0.0
    stated = found.whole_bits if found.is_width_stated else None
    codes = codes_of(found.whole, stated, signed=bool(found.whole.min() < 0))
    perfect = perfect_score(len(found.samples), found.bits)
    remarks = list(_remarks(found, codes, perfect))
    if options.stretch:
        remarks.append(f"Only the stretch {options.stretch} is assessed.")
    return Assessment(
        answer=_answer(found, initial, tested, claimed, in_lines),
        passed=(not tested or tested.passed) and entropy >= (claimed or 0),
        input=given,
        how=found.how,
        samples=len(found.samples),
        sample_bits=found.bits,
        unreduced_bits=found.whole_bits,
        min_entropy=entropy,
        estimator=initial.estimator,
        h_original=initial.h_original,
        h_bitstring=initial.h_bitstring,
        estimates=AllEstimates(initial.original, initial.bitstring),
        restart=tested,
        claimed=claimed,
        cutoffs=_cutoffs(entropy, found.bits if initial.bitstring else 1),
        perfect=perfect,
        share_in_lines=in_lines,
        remarks=tuple(remarks),
        codes=codes,
    )


def _restarts(
    given: str, first: Collected, options: AnalysisOptions, progress: Progress
) -> Collected:
    found = collect(given, options.read, ALL_DATA, first.bits, progress)
    if len(found.samples) != RESTARTS * SAMPLES_PER_RESTART:
        raise InputError(
            f"{given} holds {counted(len(found.samples), 'sample')}. The restart test takes the "
            f"first {SAMPLES_PER_RESTART:,} of each of {RESTARTS:,} restarts, one after another."
        )
    return found


def _cutoffs(entropy: float, bits: int) -> Cutoffs | None:
    if entropy < 1e-9:
        return None
    alpha, window = 2.0**-CUTOFF_EXPONENT, cutoffs.window_for(bits)
    repetition = cutoffs.repetition_cutoff(entropy, alpha)
    return Cutoffs(alpha, repetition, cutoffs.proportion_cutoff(entropy, alpha, window), window)


def _answer(
    found: Collected,
    initial: InitialEstimate,
    restart: Restart | None,
    claimed: float | None,
    in_lines: float,
) -> str:
    what = f"a sample of {counted(found.bits, 'bit')}"
    if found.bits < found.whole_bits:
        what = f"a sample, in the low {found.bits} of its {found.whole_bits} bits"
    ground = f"the {ESTIMATORS[initial.estimator]} estimate"
    if initial.set_by_bits:
        ground += " for the samples read as a string of bits"
    entropy = initial.min_entropy
    if restart and not restart.passed:
        return (
            f"The source fails the restart test, so it is awarded no entropy: "
            f"{_restart_failure(restart)}. Its first estimate was {entropy:.4f} bits {what}."
        )
    if restart and restart.min_entropy < entropy:
        lines = "rows" if restart.h_rows <= restart.h_columns else "columns"
        entropy, ground = restart.min_entropy, f"the {lines} of the restart test"
    said = f"The min-entropy is {entropy:.4f} bits {what}, set by {ground}"
    if claimed is not None:
        said += f"; that {'meets' if entropy >= claimed else 'is below'} the {claimed:g} claimed"
    if in_lines > DOMINANT:
        said += (
            f"; but it may be far too high, since tones or slow swings make {in_lines:.0%} of the "
            "samples' variation, and the estimators can take them for entropy"
        )
    return f"{said}. The restart test is passed." if restart else f"{said}."


def _restart_failure(restart: Restart) -> str:
    if not restart.sanity_check_passed:
        return (
            f"one value comes {restart.largest_count:,} times in a row or column of the restarts, "
            f"where {restart.cutoff:,} are allowed"
        )
    lines = "rows" if restart.h_rows <= restart.h_columns else "columns"
    least = min(restart.h_rows, restart.h_columns)
    return f"the {lines} of the restarts hold {least:.4f} bits, under half of the first estimate"


def _remarks(found: Collected, codes: Codes, perfect: float) -> Iterator[str]:
    if len(found.samples) < ENOUGH:
        yield (
            f"The standard asks for at least {ENOUGH:,} samples. With {len(found.samples):,} the "
            "estimates are lower and less sure."
        )
    if codes.lowest == codes.highest:
        yield f"Every sample is {codes.lowest:,}: check the source."
    else:
        yield from codes.faults.values()
    if found.bits < found.whole_bits:
        yield (
            f"The samples were reduced to their low {counted(found.bits, 'bit')}. The standard "
            f"takes at most {WIDEST}, and --low-bits chooses how many."
        )
    yield (
        f"The estimates are lower bounds: a perfect source would score about {perfect:.2g} here, "
        f"and not {found.bits}."
    )
    yield NO_CERTIFICATION
