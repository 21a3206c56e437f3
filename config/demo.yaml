# The built-in study. Its data are simulated, with both cases of Figure 1 in Ouyang et al. (2016):
#   large    C of 14 µV, jitter 80 ms
#   small    C of 10 µV, jitter 80 ms
#   steady   C of 10 µV, jitter 25 ms
# `ride-bids demo` adds a fourth condition, `later` (as small, but 50 ms later), and the contrast `delay_effect`.
task: jitter
trials:
  conditions:
    large: {trial_type: large}
    small: {trial_type: small}
    steady: {trial_type: steady}
  response:
    events: {trial_type: [correct, wrong]}
    window_ms: [200, 1050]
    correct: {trial_type: correct}
epochs:
  window_ms: [-100, 1050]
ride:
  windows_ms: {s: [0, 400], c: [150, 850], r: [-300, 300]}
contrasts:
  true_effect: [large, small]      # real, and shrunk by jitter
  false_effect: [steady, small]    # made by unequal jitter alone
measures:
  p3: {channels: [Pz], window_ms: [400, 500]}
