# The EEGLAB tutorial recording: one participant presses a button when a square appears in an attended box.
# With one participant there are decompositions and reports, but no group test.
task: attention
trials:
  conditions:
    position1: {trial_type: square, position: 1}
    position2: {trial_type: square, position: 2}
  response:
    events: {trial_type: rt}
    window_ms: [150, 900]
preprocess:
  highpass_hz: 0.1
  lowpass_hz: 30
epochs:
  window_ms: [-200, 1000]
ride:
  windows_ms: {s: [0, 400], c: [150, 800], r: [-300, 300]}
  compare_with: [marginal, regression]
contrasts:
  position: [position1, position2]
measures:
  p3: {channels: [Pz], window_ms: [300, 600]}
latencies:
  peak: {method: peak, channels: [Pz], window_ms: [250, 700], grid: true}
  template: {method: template, channels: [Pz], window_ms: [250, 700], template_ms: 490}
  woody: {method: woody, channels: [Pz], window_ms: [250, 700]}
  topography: {method: topography, window_ms: [250, 700]}
timing:
  p3: {window_ms: [100, 900]}
averages: [response_locked, latency_locked, rt_binned]
