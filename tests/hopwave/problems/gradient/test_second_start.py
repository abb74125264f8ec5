import pytest

import hopwave

QUEUE = {"protocol.cost": "queue"}


def test_the_queue_search_leaves_the_even_split_of_a_symmetric_network():
    result = hopwave.solve("gradient-diamond", set=QUEUE)
    video = [route["rate_mbps"] for route in result.routes if route["flow"] == "video"]
    assert max(video) == pytest.approx(12, rel=0.01)
    assert result.objective < 1.2  # the even split's local optimum is 1.274


def test_a_local_search_is_never_the_optimum_and_the_gap_to_it_has_a_sign():
    result = hopwave.run("gradient-diamond", mode="virtual", set=QUEUE)
    assert (result.optimum, result.gap, result.bound) == (None, None, None)
    assert result.gap_to_best_known == pytest.approx(result.objective / result.best_known - 1)
