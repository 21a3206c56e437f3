"""One fit of all of a participant's conditions, which share C's shape and topography. See docs/joint.md."""
