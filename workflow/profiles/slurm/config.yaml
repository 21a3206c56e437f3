# Each rule derives its memory and time from the size of the recordings, and doubles them on a retry.
executor: slurm
retries: 2
# How many jobs are queued or running at once.
jobs: 200
# The cores of one job. Grouped steps run in turn, so more would be reserved, with their memory, and stay idle.
cores: 1
local-cores: 1
# The default scheduler solves a linear program in each round, which is slow for thousands of jobs.
scheduler: greedy
# One participant's failure does not hold up the others.
keep-going: true
# Seconds for a node's files to appear on the shared file system.
latency-wait: 60

# Steps of seconds share a job. The splits and the sensitivity grid take minutes, and keep jobs of their own.
groups:
  ingest: participant
  decompose: participant
  fit_jointly: participant
  score: participant
  tabulate_trials: participant
  validate_equalised: participant
  participant_report: participant
  explain: answers
  first_report: answers
  grand_average: study
  tabulate_figures: study
  summarise_validation: study
  summarise_sensitivity: study
  validate_answers: study
  compare_clusters: study
  statistics: study
  compare_waveforms: study
  collect: study
  group_report: study
  simulate: simulation
  measure_truth: simulation
  simulate_jitter_row: paper_simulation
  draw_jitter_grid: paper_simulation
# Some of the group's steps do not depend on each other, and would get a job each.
group-components:
  study: 10
  answers: 10
