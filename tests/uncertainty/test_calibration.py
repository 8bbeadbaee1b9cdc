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


def test_a_capture_through_an_unknown_barrier_is_not_trusted():
    # Its integral nearly cancels, and the amplitude inside the barrier is not known even roughly.
    trial = calibration.run_trial("held out", 75)
    assert len(trial.pulls["capture"]) == 1 and trial.worst < 4  # the one is the fitted form's
