"""Compile RIDE's kernel ahead of use, for every processor of this architecture.

Run `python -m ride_core.decomposition.precompile` when building an image or a shared installation.
"""

from ride_core.decomposition.ride.kernel.cache import processor_families, store_code

if __name__ == "__main__":
    for family in processor_families():
        print(store_code(family)[1])
