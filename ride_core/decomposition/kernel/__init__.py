"""The compiled part of RIDE: everything that is done to one channel, given the lags.

`separation`, `medians`, `release` and `lanes` are Numba source. Only `build` imports them, in a process of
its own. A job loads the resulting machine code through `cache` and calls it through `work`, without Numba,
whose import takes several times as long as a decomposition.
"""
