"""The compiled part of RIDE: everything that is done to one channel, given the lags.

`separation`, `medians`, `quantise` and `final_pass` are Numba source, built on `simd` and `pointers`. Only
`build` imports them, in a process of its own. A job loads the resulting machine code through `loading` and
calls it through `work`, without Numba, whose import takes longer than a decomposition.
"""

import sys

INTERPRETER = sys.executable  # taken on import: the workflow goes on to quote it for the shell
