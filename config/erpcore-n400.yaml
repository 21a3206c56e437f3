# The N400 task of ERP CORE (Kappenman et al., 2021), as stored epochs with a column `condition`.
task: n400
trials:
  conditions:
    unrelated: {condition: unrelated}
    related: {condition: related}
epochs:
  window_ms: [-200, 790]
ride:
  windows_ms: {s: [0, 500], c: [200, 750]}
contrasts:
  relatedness: [unrelated, related]
measures:
  n400: {channels: [CPz], window_ms: [300, 500]}
