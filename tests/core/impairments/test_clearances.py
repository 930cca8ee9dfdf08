"""When an emission that showed no impairment is tested again."""

import pytest

from bandwarden.core.impairments.clearances import Clearances
from standins.densities import measurement_of, rectangle


@pytest.fixture
def clearances():
    clearances, first = Clearances(), measurement_of(rectangle(8000, 40))
    assert clearances.needs_test(first, False)
    clearances.record(first, is_unimpaired=True)
    return clearances


@pytest.mark.parametrize(
    ("later", "is_due"),
    [
        (rectangle(8000, 40), False),
        (rectangle(8000, 20, 100), False),
        (rectangle(5000, 40), False),
        (rectangle(8000, 40, 900), True),
        (rectangle(12e3, 40), True),
        (rectangle(10e3, 40, -1000), True),
    ],
    ids=["same", "weaker", "narrower", "moved", "wider", "wider on one side"],
)
def test_a_cleared_emission_is_tested_again_only_if_it_may_now_fail(clearances, later, is_due):
    assert clearances.needs_test(measurement_of(later, seed=1), False) == is_due


@pytest.mark.parametrize(
    ("snr_db", "later_s", "is_due"), [(40, 10, False), (30, 10, True), (40, 90, True)]
)
def test_a_new_level_or_old_age_counts_only_before_a_classification(
    clearances, snr_db, later_s, is_due
):
    clearances.wait(later_s)
    later = measurement_of(rectangle(8000, snr_db), seed=1)
    assert (clearances.needs_test(later, True), clearances.needs_test(later, False)) == (
        is_due,
        False,
    )


def test_a_positive_test_withdraws_the_clearance(clearances):
    measurement = measurement_of(rectangle(8000, 40))
    clearances.record(measurement, is_unimpaired=False)
    assert clearances.needs_test(measurement, False)
