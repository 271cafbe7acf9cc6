"""The tests of Möcks, Pham and Gasser: whether a response varies from sweep to sweep."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streammon.methods.method import Finding, Method, Tested, WholeSeries
from streammon.stats.homogeneity import Homogeneity, homogeneity
from streammon.stats.homogeneity.subjects import OverSubjects

ALTERNATING = 1e-6
"""The p below which a difference between odd and even sweeps counts, as a gross fault."""


def trial_homogeneity(sweeps: NDArray[np.float64]) -> Homogeneity:
    """The test on centred trials. They are white under the null, so colour is a finding there."""
    return replace(homogeneity(sweeps), coloured=False)


def homogeneity_rows(result: Homogeneity) -> Iterator[Finding]:
    row, published = partial(Finding, "homogeneity"), result.published
    yield row("A (amplitude)", result.A, expected=1, p=result.A_p, reason=result.reason)
    if not result.reason:
        yield row("B (drift)", result.B, expected=1, p=result.B_p)
        if result.alternation_p < ALTERNATING:
            yield row("odd against even sweeps", p=result.alternation_p)
        yield row("signal to noise", result.snr)
        yield row("A", result.A, p=published.A_p, as_published=True)
        yield row("B", result.B, p=published.B_p, as_published=True)


def over_subjects_rows(summary: OverSubjects) -> Iterator[Finding]:
    row = partial(Finding, "homogeneity over subjects")
    for name, described in (("A", summary.A), ("B", summary.B), ("SNR", summary.snr)):
        yield from (row(f"{name} {key}", value) for key, value in vars(described).items())
    for key in ("subjects", "A_rejects", "B_rejects", "both_reject"):
        yield row(key.replace("_", " "), getattr(summary, key))


class HomogeneityMethod(Method[Homogeneity]):
    key, title, place = "homogeneity", "Homogeneity (Möcks, Pham and Gasser)", 60
    described = "the homogeneity of sweeps (Möcks, Pham and Gasser, 1984)"
    reference = (
        "Möcks, J., Pham, D. T. and Gasser, T. (1984). Testing for homogeneity of noisy signals "
        "evoked by repeated stimuli. Annals of Statistics 12(1)."
    )
    note = (
        "Both tests are one-sided. The ratio of signal to noise is of powers, and can be negative "
        "where there is no signal."
    )

    def test(self, series: WholeSeries, updater: Any, rng: np.random.Generator) -> dict[str, Any]:
        if (sweeps := series.sweeps) is None:
            return {}
        if series.stream:
            return {self.key: trial_homogeneity(sweeps)}
        options = series.options
        result = homogeneity(
            sweeps,
            prewhiten=options.prewhiten is not False,
            taper=options.taper,
            band=options.band,
            rate=series.sweep_rate,
        )
        remarks = []
        if result.prewhitened:
            remarks.append(
                "The sweeps are prewhitened, and the signal to noise is that afterwards."
            )
        if empty := result.empty_frequencies:
            remarks.append(
                f"{empty:,} of {result.samples // 2:,} frequencies hold next to no noise, as after "
                "a low-pass filter, and are left out."
            )
        if result.coloured:
            remarks.append("The noise is not white, so without prewhitening neither p counts.")
        return {self.key: result, "remarks": remarks}

    def rows(self, result: Homogeneity, case: Tested) -> Iterator[Finding]:
        return homogeneity_rows(result)

    def p_values(self, result: Homogeneity, case: Tested) -> Iterator[tuple[str, float]]:
        if not result.coloured:
            yield "homogeneity A", result.A_p
            yield "homogeneity B", result.B_p
            if result.alternation_p < ALTERNATING:
                yield "alternation of sweeps", result.alternation_p
