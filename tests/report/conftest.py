import numpy as np
import pytest

import streammon

CONDITIONS = ("HI", "LO")


@pytest.fixture(scope="session")
def single():
    return streammon.analyze(np.random.default_rng(1).binomial(200, 0.5, 10_000), "trials")


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    """Three participants in two conditions. P2 leans under HI."""
    folder, rng = tmp_path_factory.mktemp("study"), np.random.default_rng(2)
    rows = ["file,participant,condition"]
    for person in ("P1", "P2", "P3"):
        for condition in CONDITIONS:
            p = 0.505 if (person, condition) == ("P2", "HI") else 0.5
            np.savetxt(folder / f"{person}{condition}.txt", rng.binomial(200, p, 10_000), "%d")
            rows.append(f"{person}{condition}.txt,{person},{condition}")
    (folder / "labels.csv").write_text("\n".join(rows))
    return streammon.analyze(folder, "trials", manifest=folder / "labels.csv")
