# Pretrain on other people, calibrate on some of a person's runs, and test on the remaining one.
kind: transfer
folds: 4              # groups of people; each has one pretraining, on everyone else
arms: [pooled, scratch, finetuned]
sizes: [10, 20, 40, 80, 160]  # shorter calibrations to try as well; [] is much quicker
blocks: 5             # stretches that a single run is cut into
one_run: false        # true turns it round: each run calibrates once, and the others are the test
