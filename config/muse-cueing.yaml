# Posner cueing on a four-channel Muse headband (NeuroTechX eeg-notebooks): unfiltered, noisy, and with about
# four valid targets to each invalid one.
task: cueing
trials:
  conditions:
    valid: {trial_type: target, validity: valid}
    invalid: {trial_type: target, validity: invalid}
  response:
    column: response_time
    window_ms: [150, 1200]
    correct: {correct: 1}
preprocess:
  highpass_hz: 1
  lowpass_hz: 30
  resample_hz: 128
  reject_uv: 150
epochs:
  window_ms: [-200, 1200]
  min_trials: 10
ride:
  windows_ms: {s: [0, 500], c: [100, 900], r: [-300, 300]}
contrasts:
  validity: [invalid, valid]
measures:
  late: {channels: [TP9, TP10], window_ms: [300, 600]}
