# Release 0.1.0 made the output folder in study.tar.xz with these settings. Neither may ever be edited.
task: jitter
trials:
  conditions:
    large: {trial_type: large}
    steady: {trial_type: steady}
  response:
    events: {trial_type: [correct, wrong]}
    window_ms: [200, 1050]
    correct: {trial_type: correct}
preprocess: {lowpass_hz: 15, reject_uv: 200}
epochs:
  window_ms: [-100, 1060]
ride:
  windows_ms: {s: [0, 400], c: [160, 840], r: [-300, 300]}
  compare_with: [regression]
contrasts:
  effect: [large, steady]
measures:
  p3: {channels: [Pz], window_ms: [400, 500]}
latencies:
  picked: {method: peak, channels: [Pz], window_ms: [260, 700]}
timing:
  late: {window_ms: [260, 900]}
averages: [response_locked]
design: {group_column: group}
statistics: {cluster_permutations: 16}
validation: {permutations: 200, splits_per_participant: 6}
sensitivity: {window_shifts_ms: [0, 40], window_margins_ms: [0], latency_lowpass_hz: [4]}
seed: 3
