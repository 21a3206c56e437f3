"""From settings to jobs: the plan, the launcher, and a file for each rule in `steps`."""
