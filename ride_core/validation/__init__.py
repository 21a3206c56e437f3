"""The permutation and noise nulls, and the sensitivity grid."""
