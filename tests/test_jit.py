"""The compiled code and its cache."""

import os
import subprocess
import sys

import numba

from railsim.jit.watching import without_compilation

PROGRAM = """
import numba, numpy as np
from railsim.jit.watching import announcing_compilation
from railsim.contact.halfspace import new_halfspace
from railsim.contact.material import STEEL_ON_STEEL, combine

with announcing_compilation(lambda: print("compiling")):
    space, pressure, out = new_halfspace(combine(STEEL_ON_STEEL), (8, 8), 1.0, 1.0), np.ones((8, 8)), np.zeros((8, 8))
    space.normal_displacement(pressure, out)
print(out.tobytes().hex())

# Code that numba compiles in its own way may share callees with a kernel.
numba.njit(lambda space, pressure, out: space.normal_displacement(pressure, out))(space, 2 * pressure, pressure)
assert np.allclose(pressure, 2 * out, atol=0)
"""


def test_a_first_process_compiles_and_says_so_and_a_second_gets_the_same_bits_from_the_cache(tmp_path):
    environment = os.environ | {"RAILSIM_CACHE": str(tmp_path)}
    first, second = (
        subprocess.run(
            [sys.executable, "-c", PROGRAM], env=environment, capture_output=True, text=True, check=True
        ).stdout.split()
        for _ in range(2)
    )
    assert first == ["compiling", *second] and len(second) == 1


def test_a_job_that_had_to_compile_is_done_again():
    double, calls = numba.njit(lambda x: 2 * x), []

    def job():
        calls.append(None)
        return double(len(calls))

    result, lost = without_compilation(job)
    assert result == 4 and lost > 0
    assert without_compilation(job) == (6, 0.0)
