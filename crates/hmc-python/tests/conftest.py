import os

import pytest

# PyTensor's own functions run in Python, so that the tests wait for no compiler.
os.environ["PYTENSOR_FLAGS"] = "cxx=,mode=FAST_COMPILE"

pytest.register_assert_rewrite("support")
