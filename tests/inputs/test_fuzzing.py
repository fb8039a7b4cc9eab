"""A quick sample of `support.fuzzing`."""

import pytest

from support.fuzzing import TARGETS, outcome


@pytest.mark.parametrize("target", TARGETS)
def test_a_mutated_file_is_read_or_refused(tmp_path, target):
    case = TARGETS[target](tmp_path)
    assert {outcome(case, seed) for seed in range(60)} == {"read", "refused"}
