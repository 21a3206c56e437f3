"""The joint fit's group stage: how two sides differ in timing, at a measure. See docs/answer-method.md."""
