# Release 0.2.0 made the output folder in study.tar.xz with these settings. Neither may ever be edited.
task: jitter
trials:
  conditions:
    large: {trial_type: large}
    steady: {trial_type: steady}
  response:
    events: {trial_type: [correct, wrong]}
    window_ms: [200, 1050]
    correct: {trial_type: correct}
    trim_sd: 3
preprocess: {lowpass_hz: 15, reject_uv: 200}
epochs:
  window_ms: [-100, 1060]
ride:
  windows_ms: {s: [0, 400], c: [160, 840], r: [-300, 300]}
joint: true
joint_channels: [Pz]
joint_polarity: positive
contrasts:
  effect: [large, steady]
  weighted: {weights: {large: 0.5, steady: -0.5}}
measures:
  p3: {channels: [Pz], window_ms: [400, 500]}
  gradient: {channels: [Pz], minus_channels: [Fz], window_ms: [400, 500]}
  half: {kind: area_latency, channels: [Pz], window_ms: [300, 700], fraction: 0.5}
design: {group_column: group, covariates: [age]}
statistics: {cluster_permutations: 0}
validation: {permutations: 200, splits_per_participant: 4, noise_splits_per_participant: 2, rebuilt_per_participant: 2}
save_mat: true
seed: 3
