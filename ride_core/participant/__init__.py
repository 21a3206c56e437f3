"""One participant's session: its cells, their decompositions and their scores."""
