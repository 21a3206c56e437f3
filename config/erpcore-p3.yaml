# The visual oddball task of ERP CORE (Kappenman et al., 2021), stored as cleaned epochs.
# An event code means different things in different people's files, so the trials are selected by their type.
trials:
  conditions:
    rare: {Trial type: Rare}
    frequent: {Trial type: Frequent}
  response: {column: rt, unit: ms}
epochs:
  window_ms: [-199, 797]
  min_trials: 5
ride:
  windows_ms: {s: [0, 400], c: [150, 750], r: [-300, 300]}
contrasts:
  oddball: [rare, frequent]
measures:
  p3: {channels: [Pz], window_ms: [300, 600]}
