"""Each primitive gives what Python does, in its plain form and as an intrinsic."""

import numba
import numpy as np
import pytest

from dircomm.kernels.jit import bit_length, copy, greater, kernel, lesser

both_forms = pytest.mark.parametrize("compiled", [numba.njit, kernel], ids=["plain", "intrinsic"])


@both_forms
def test_integers_of_any_two_types_are_compared_as_int64(compiled):
    ordered = compiled(lambda this, that: (lesser(this, that), greater(this, that)))
    assert ordered(np.uint64(2**60 + 1), np.int32(-1)) == (-1, 2**60 + 1)


@both_forms
def test_bit_length_is_pythons(compiled):
    length = compiled(lambda number: bit_length(number))
    numbers = [0, 1, 2, 3, 255, 256, 2**32, 2**63 - 1]
    assert [length(number) for number in numbers] == [number.bit_length() for number in numbers]


@both_forms
@pytest.mark.parametrize("count", [0, 2])
def test_copy_takes_indices_of_any_type(compiled, count):
    source, target = np.arange(1.0, 5.0), np.zeros(4)
    compiled(lambda a, b, n: copy(a, np.uintp(1), b, np.int32(2), n))(source, target, count)
    assert target.tolist() == ([0, 0, 2, 3] if count else [0, 0, 0, 0])
