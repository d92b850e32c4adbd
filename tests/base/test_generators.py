"""Our short cuts with generators against NumPy's own ways."""

from types import SimpleNamespace

import numpy as np
import pytest

from opgraph.base.generators import branch_generators, new_generator, step_back


@pytest.mark.parametrize("words", [[2**63 + 5, 2**40], [7, 2**32], [0, 2**32 - 1]])
def test_a_branch_has_the_stream_of_the_two_words_and_its_position(words):
    bits = SimpleNamespace(random_raw=lambda _: np.array(words, np.uint64))
    for position, rng in enumerate(branch_generators(SimpleNamespace(bit_generator=bits), 3)):
        expected = np.random.default_rng([*words, position])
        assert rng.bit_generator.state == expected.bit_generator.state


@pytest.mark.parametrize("halves", [0, 1, 2])
def test_stepping_back_restores_the_state_with_its_half_word(halves):
    rng = new_generator(halves)
    rng.integers(0, 9, halves, np.uint32)
    before = rng.bit_generator.state
    rng.random(), rng.bit_generator.random_raw(), rng.random()
    step_back(rng, 3)
    assert rng.bit_generator.state == before
