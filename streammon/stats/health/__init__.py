"""Health tests on raw bits: SP 800-90B's two, FIPS 140-2's blocks, and min-entropy estimates."""

from streammon.stats.health.results import Health, HealthFailure
from streammon.stats.health.suite import HealthTests

__all__ = ["Health", "HealthFailure", "HealthTests"]
