"""Figures of a whole study, for its reports."""
