# Each of a person's runs is the test once, and their other runs train.
kind: runs
blocks: 5             # stretches that a single run is cut into
one_run: false        # true turns it round: each run trains once, and the others are the test
