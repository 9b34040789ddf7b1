# People whom the decoder has never seen, with no calibration of any kind.
kind: subjects
folds: 4              # groups of people; each is the test once
