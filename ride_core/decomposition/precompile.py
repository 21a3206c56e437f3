"""Compile RIDE's kernel ahead of use, for every processor of this architecture.

Run `python -m ride_core.decomposition.precompile` when building an image or a shared installation.
"""

from ride_core.decomposition.ride.kernel.cache import store_code
from ride_core.decomposition.ride.kernel.machine_code import processor_families

if __name__ == "__main__":
    for family in processor_families():
        print(store_code(family)[1])
