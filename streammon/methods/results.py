"""The base of a case and of a snapshot: a field for each method's key, None until it applies."""

from collections.abc import Mapping
from dataclasses import dataclass, make_dataclass
from typing import TYPE_CHECKING, Any

from streammon.methods.counter import Dose
from streammon.methods.evidence import Evidence
from streammon.methods.method import Tested
from streammon.methods.moments import NormalScores
from streammon.methods.registry import KEYS
from streammon.stats.bunching import Bunching
from streammon.stats.comparison.regression import Slope
from streammon.stats.counter import Counter
from streammon.stats.evidence.boundary import Bias
from streammon.stats.gaps import Gaps
from streammon.stats.health import Health
from streammon.stats.health.samples import SampleHealth
from streammon.stats.homogeneity import Homogeneity
from streammon.stats.intermittency import Intermittency
from streammon.stats.intermittency.histograms import FactorialMoments
from streammon.stats.longest_run import LongestRun
from streammon.stats.moments import Estimate
from streammon.stats.patterns import Family
from streammon.stats.rawbits.results import RawBits
from streammon.stats.samples.codes import Codes
from streammon.stats.samples.dependence import Dependence

if TYPE_CHECKING:

    @dataclass(frozen=True, eq=False, kw_only=True)
    class Results(Tested):
        """For the type checker. A key needs a line here only if other code reads it by name."""

        codes: Codes | None = None
        dependence: Dependence | None = None
        sample_health: SampleHealth | None = None
        covariates: Mapping[str, Slope] | None = None
        counter: Counter | None = None
        dose: Dose | None = None
        mean: Estimate | None = None
        normal_scores: NormalScores | None = None
        variance: Estimate | None = None
        correlation: Estimate | None = None
        longest_run: LongestRun | None = None
        bias: Bias | None = None
        patterns: Mapping[str, Family] | None = None
        bunching: Bunching | None = None
        gaps: Gaps | None = None
        intermittency: Intermittency | None = None
        factorial_moments: FactorialMoments | None = None
        homogeneity: Homogeneity | None = None
        raw_bits: RawBits | None = None
        health: Health | None = None
        evidence: Evidence | None = None

else:
    _FIELDS = [(key, Any, None) for key in KEYS]
    Results = make_dataclass(
        "Results", _FIELDS, bases=(Tested,), frozen=True, eq=False, kw_only=True
    )
