"""The health tests: of raw bits, which the bit stage keeps, and of a converter's samples."""

from collections.abc import Iterator
from functools import partial

from streammon.core.alarms import Alarm
from streammon.core.notation import counted, number
from streammon.kinds.streams import StreamInfo
from streammon.methods.method import Finding, Method, Tested
from streammon.stats.evidence.detector import STEP
from streammon.stats.health import Health
from streammon.stats.health.samples import SampleHealth, SampleHealthTests
from streammon_drivers.readings import BITS_OF_SAMPLES


class HealthMethod(Method[Health]):
    key, title, place = "health", "Health of the raw bits", 80
    described = "the health of the raw bits by FIPS 140-2 and NIST SP 800-90B (Turan et al., 2018)"
    reference = (
        "Turan, M. S. et al. (2018). Recommendation for the entropy sources used for random bit "
        "generation. NIST Special Publication 800-90B."
    )

    def rows(self, result: Health, case: Tested) -> Iterator[Finding]:
        row = partial(Finding, self.key)
        yield row("FIPS 140-2 blocks", result.fips.blocks)
        yield row("FIPS 140-2 failures", result.fips.failures, expected=result.fips.expected)
        yield row("repetition failures", result.repetition.failures)
        yield row("proportion failures", result.proportion.failures)
        if not is_of_samples(case):
            yield row("min-entropy (MCV)", result.min_entropy.most_common_value)
            yield row("min-entropy (Markov)", result.min_entropy.markov)

    def facts(self, result: Health, case: Tested) -> Iterator[str]:
        fips, entropy = result.fips, result.min_entropy
        yield (
            f"FIPS 140-2: {fips.failures:,} of {counted(fips.blocks, 'block')} failed, where fair "
            f"bits give {fips.expected:,.1f}. SP 800-90B: {result.repetition.failures:,} "
            f"repetition and {result.proportion.failures:,} proportion failures."
        )
        if is_of_samples(case):
            yield (
                "These are tests of the samples' bits, which say little of a sample's min-entropy. "
                "For that, use `streammon assess`."
            )
            return
        yield (
            f"Min-entropy per bit, no certification: {number(entropy.most_common_value, '.6f')} by "
            f"the most common value, {number(entropy.markov, '.6f')} by Markov. The full "
            "assessment, `streammon assess`, may be much lower."
        )


class SampleHealthMethod(Method[SampleHealth]):
    key, title, place = "sample_health", "Health of the samples", 81
    kinds, takes = ("values",), "unranked"
    described = "the health of the samples by NIST SP 800-90B (Turan et al., 2018)"
    reference = HealthMethod.reference

    def updater(self, stream: StreamInfo) -> SampleHealthTests:
        return SampleHealthTests(stream.source.sample_bits, stream.min_entropy)

    def alarms(self, updater: SampleHealthTests, stream: StreamInfo) -> Iterator[Alarm]:
        for failure in updater.alarms:
            yield Alarm((failure.bit // STEP + 1) * STEP, failure.test, "health", failure.message)

    def rows(self, result: SampleHealth, case: Tested) -> Iterator[Finding]:
        yield Finding("health", "repetition failures", result.repetition.failures)
        yield Finding("health", "proportion failures", result.proportion.failures)

    def facts(self, result: SampleHealth, case: Tested) -> Iterator[str]:
        yield (
            f"SP 800-90B, at a claimed min-entropy of {result.claimed_entropy:g} bits a sample: "
            f"{result.repetition.failures:,} repetition and {result.proportion.failures:,} "
            "proportion failures. `streammon assess` estimates the min-entropy."
        )


def is_of_samples(case: Tested) -> bool:
    """Whether the bits are those of samples that have several each."""
    return case.source is not None and BITS_OF_SAMPLES in case.source.details
