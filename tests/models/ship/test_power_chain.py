import pytest

from towlab.models.ship.power_chain import PowerChain


def test_each_loss_and_margin_is_taken_in_turn():
    """From the engine down: 3 % stays in reserve, and the sea takes 15 % of the rest."""
    chain = PowerChain(0.98, 0.95, design_margin=0.25, service_margin=0.15, engine_margin=0.03)
    rating, service, brake, shaft, delivered = 5000, 4850, 3298, 3133.1, 3070.438
    assert chain.shaft_power(delivered) == pytest.approx(shaft)
    assert chain.brake_power(delivered) == pytest.approx(brake)
    assert chain.service_power(delivered) == pytest.approx(service)
    assert chain.engine_rating(delivered) == pytest.approx(rating)
    assert chain.delivered_power(rating) == pytest.approx(delivered)


def test_by_default_nothing_is_lost():
    assert PowerChain().engine_rating(730.0) == 730
