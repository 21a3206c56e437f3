"""A study's first steps: `import` and `init`."""
