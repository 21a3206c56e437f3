"""The one model of the settings: their checks, their schema and their reference page."""
