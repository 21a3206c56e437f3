"""From a session's runs to one set of clean epochs."""
