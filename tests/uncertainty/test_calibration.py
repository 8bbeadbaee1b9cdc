"""A quick sample of the calibration: every kind of state, well and noise once or more."""

import numpy as np

from tests.generators import calibration

COUNT = 21


def test_trusted_numbers_lie_within_their_errors():
    trials = [calibration.run_trial("held out", seed) for seed in range(COUNT)]
    # The bounds leave room for the chance in so small a sample. The targets are in docs/benchmarks.md.
    for quantities in calibration.QUANTITIES.values():
        assert not calibration.coverage(trials, quantities) < 0.75, quantities
    assert np.mean([trial.worst > 5 for trial in trials]) < 0.1
    assert np.mean([trial.lost for trial in trials]) < 0.05
    assert calibration.trusted_phases(trials) > 0.5
