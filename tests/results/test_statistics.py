import math
import statistics

import numpy as np
import pytest

from langcomp.results.statistics import mean_and_error


def test_the_error_of_a_mean_is_the_textbooks():
    samples = np.random.default_rng(1).lognormal(size=(7, 3))
    mean, error = mean_and_error(samples)
    for k, column in enumerate(samples.T.tolist()):
        direct = statistics.mean(column), statistics.stdev(column) / math.sqrt(7)
        assert (mean[k], error[k]) == pytest.approx(direct)
    assert np.isnan(mean_and_error(samples[:1])[1]).all()
