# A visit with no calibration: each trial, in recorded order, is decided and then learnt from.
kind: visit
folds: 4              # groups of people; each has one pretraining, on everyone else. base= has none
labels: true          # false never tells the decoder a trial's class
