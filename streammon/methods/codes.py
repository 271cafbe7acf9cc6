"""A converter's samples: their codes and faults, and their dependence."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from streammon.core.alarms import Alarm, Change, Ending
from streammon.core.charts import Chart, Histogram, Line
from streammon.core.notation import counted, estimate, figure
from streammon.kinds.streams import StreamInfo
from streammon.methods.method import Finding, Method, Tested, WholeSeries
from streammon.stats.samples.codes import QUIET_LOOKS, WINDOW, CodeCounter, Codes, codes_of
from streammon.stats.samples.dependence import (
    LAGS,
    USUAL_CORRELATION,
    Dependence,
    DependenceCounter,
    LagCorrelation,
)

TITLE = "The converter's samples"
MOST_DECIBELS, LEAST_DECIBELS = 60, 10
"""How far below its peak the spectrum is drawn, and the least that its axis reaches either way."""


class CodesMethod(Method[Codes]):
    key, title, place = "codes", TITLE, 2
    kinds, takes = ("values",), "unranked"
    described = "the histogram of the converter's codes"

    def updater(self, stream: StreamInfo) -> CodeCounter:
        return CodeCounter(stream.source.sample_bits, bool(stream.source.signed))

    def alarms(self, updater: CodeCounter, stream: StreamInfo) -> Iterator[Change]:
        for sample, channel, sentence in updater.changes:
            if sentence:
                yield Alarm(sample, channel, "health", sentence)
            else:
                quiet = QUIET_LOOKS * WINDOW
                said = f"The latest {quiet:,} samples do not show the {channel} alarm's fault."
                yield Ending(sample, channel, said)

    def test(self, series: WholeSeries, updater: Any, rng: np.random.Generator) -> dict[str, Any]:
        if series.values is None or series.sample_bits is None:
            return {}
        samples = series.values.astype(np.int64)
        return {self.key: codes_of(samples, series.sample_bits, signed=bool(samples.min() < 0))}

    def rows(self, result: Codes, case: Tested) -> Iterator[Finding]:
        row = partial(Finding, self.key)
        yield row("mean", result.mean)
        yield row("standard deviation", result.sd)
        yield row("lowest", result.lowest)
        yield row("highest", result.highest)
        if result.clipped is not None:
            yield row("samples at either end", result.clipped)
        if result.missing is not None:
            yield row("missing codes", result.missing)
        for bit, bias in enumerate(result.bit_bias):
            yield row(f"bias of bit {bit}", bias)

    def charts(self, result: Codes, case: Tested) -> Iterator[Chart]:
        yield histogram_chart(result)
        if spectrum := spectrum_chart(result):
            yield spectrum

    def facts(self, result: Codes, case: Tested) -> Iterator[str]:
        said = (
            f"The samples have the mean {figure(result.mean, 4)} and the standard deviation "
            f"{figure(result.sd)}, and reach from {result.lowest:,} to {result.highest:,}."
        )
        if result.clipped is None:
            yield f"{said} To find clipping and missing codes, state the width, as in bits=10."
            return
        said += f" At the ends of the range: {counted(result.clipped, 'sample')}."
        yield said if result.missing is None else f"{said} Missing codes: {result.missing:,}."

    def faults(self, result: Codes, case: Tested) -> Iterator[str]:
        alarmed = {alarm.channel for alarm in case.result_of("alarms") or ()}
        return (fault for channel, fault in result.faults.items() if channel not in alarmed)


class DependenceMethod(Method[Dependence]):
    key, title, place, kinds = "dependence", TITLE, 3, ("values",)
    described = f"the samples' correlation at lags of up to {LAGS}"

    def updater(self, stream: StreamInfo) -> DependenceCounter:
        return DependenceCounter(stream.alpha)

    def alarms(self, updater: DependenceCounter, stream: StreamInfo) -> Iterator[Change]:
        if updater.excess:
            sample, found = updater.excess
            message = (
                f"Samples that lie {found.lag} apart are correlated by {found.value:+.2g}: the "
                "usual causes are a tone, and channels that take turns."
            )
            yield Alarm(sample, "lags", "statistical", message)

    def facts(self, result: Dependence, case: Tested) -> Iterator[str]:
        said = f"Successive samples are correlated by {_with_interval(result.successive)}"
        if (result.slight or not result.usual) and result.strongest.lag > 1:
            said += (
                f", and those {result.strongest.lag} apart by {_with_interval(result.strongest)}"
            )
        limit = f"±{USUAL_CORRELATION}"
        if result.slight:
            yield f"{said}. Up to {limit} is usual for a converter, and raises no alarm."
        elif result.usual:
            yield f"{said}."
        else:
            yield f"{said}, which is more than the {limit} that is usual for a converter."


def histogram_chart(codes: Codes) -> Chart:
    normal = np.full(len(codes.counts), math.nan)
    if codes.sd > 0:
        normal = codes.samples * np.diff(special.ndtr((codes.edges - 0.5 - codes.mean) / codes.sd))
    return Chart(
        "Histogram",
        "code",
        "samples",
        [Histogram(codes.edges, codes.counts, normal)],
        "The line is normal noise of the same mean and spread, as a guide. Healthy noise need not "
        "have that shape.",
        "dashes: normal noise of this mean and sd",
        x_unit="code",
    )


def spectrum_chart(codes: Codes) -> Chart | None:
    if not codes.spectrum.any():
        return None
    relative = codes.spectrum / codes.spectrum.mean()
    decibels = 10 * np.log10(np.maximum(relative, relative.max() / 10 ** (MOST_DECIBELS / 10)))
    frequencies = np.arange(1, len(decibels) + 1) / (2 * len(decibels))
    return Chart(
        "Spectrum",
        "frequency (cycles a sample)",
        "power (dB)",
        [Line(frequencies, decibels)],
        "The power against that of white noise with the same spread, which lies level at 0 dB. A "
        "peak is a tone, and a slope is a filter.",
        "dB against white noise, by cycles a sample",
        is_small=True,
        x_range=(0, 0.5),
        y_range=(min(-LEAST_DECIBELS, decibels.min()), max(LEAST_DECIBELS, decibels.max())),
    )


def _with_interval(correlation: LagCorrelation) -> str:
    return estimate(correlation.value, correlation.interval)
