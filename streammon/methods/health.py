"""FIPS 140-2, SP 800-90B and min-entropy. They need raw bits, so the bit stage keeps them."""

from collections.abc import Iterator
from functools import partial

from streammon.core.notation import counted, number
from streammon.methods.method import Finding, Method, Tested
from streammon.stats.health import Health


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
        yield row("min-entropy (MCV)", result.min_entropy.most_common_value)
        yield row("min-entropy (Markov)", result.min_entropy.markov)

    def facts(self, result: Health, case: Tested) -> Iterator[str]:
        fips, entropy = result.fips, result.min_entropy
        yield (
            f"FIPS 140-2: {fips.failures:,} of {counted(fips.blocks, 'block')} failed, where fair "
            f"bits give {fips.expected:,.1f}. SP 800-90B: {result.repetition.failures:,} "
            f"repetition and {result.proportion.failures:,} proportion failures."
        )
        yield (
            f"Min-entropy per bit, no certification: {number(entropy.most_common_value, '.6f')} by "
            f"the most common value, {number(entropy.markov, '.6f')} by Markov."
        )
