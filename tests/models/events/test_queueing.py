import numpy as np
import pytest

import simcrew as sc

# Measured with an independent implementation, to three decimals.
REFERENCE = [0.657, 0.562, 0.489, 0.428, 0.378, 0.339, 0.307, 0.279, 0.258, 0.239]


@pytest.mark.theory
def test_the_means_match_the_reference():
    result = sc.run(sc.models.problem("queue"), "equal", budget=40_000, mode="emulate", seed=1)
    for estimate, expected in zip(result.estimates, REFERENCE, strict=True):
        assert estimate.mean == pytest.approx(expected, abs=4 * estimate.stderr + 0.0005)
    assert result.best.x == {"service_rate": 8}


@pytest.mark.parametrize("customers", [1, 2, 100])
def test_the_closed_form_is_lindleys_recursion(customers):
    rng = np.random.default_rng(1)
    gaps, services = rng.uniform(0.15, 0.2, customers - 1), rng.exponential(1 / 6.2, customers)
    times = [services[0]]
    for gap, service in zip(gaps, services[1:], strict=True):
        times.append(max(0, times[-1] - gap) + service)
    model = sc.models.problem("queue", customers=customers).model
    assert model({"service_rate": 6.2}, np.random.default_rng(1)) == pytest.approx(np.mean(times))


def test_misspellings_are_named():
    with pytest.raises(sc.InputError, match="did you mean 'queue'"):
        sc.models.problem("queu")
    with pytest.raises(sc.InputError, match="did you mean 'customers'"):
        sc.models.problem("queue", costumers=5)
