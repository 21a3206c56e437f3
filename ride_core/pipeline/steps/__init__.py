"""A file for each rule, of the rule's name. Its `STEP` says what the rule is told, costs and does."""
