# The usual cued imagery of the left or the right hand. Copy this file to make your own paradigm,
# and run it with paradigm=my_paradigm.yaml.
name: left_right
classes:                  # name is the marker; the participant sees symbol and text
  - {name: left, text: Left hand, symbol: ←}
  - {name: right, text: Right hand, symbol: →}
phases:                   # one trial, from its cue; a phase may have a text of its own
  - {seconds: 4.0}
window: [0.5, 3.5]        # seconds from the cue that decoders learn from
trials: 15                # imagined trials of each class in a calibration run
feedback_trials: 10       # the same in a feedback run
feedback_seconds: null    # a trial's length in a feedback run, if it differs
block: 1                  # imagined trials of one class in a row
order: random             # of the blocks: random, or alternating (never a class twice in a row)
executed: 0               # real movements that lead each block
executed_share: 0.0       # the share of a calibration run's blocks that are real movements
beat: false               # a tone and a flash start each real movement
drop: 0                   # extra trials after each switch, marked dropped/ and not learnt from
lead_in: 3.0              # seconds before a run's first block, and after a pause
prepare: 1.5              # seconds before each block
announce: false           # name the coming class then, in place of a fixation cross
rest: [1.5, 2.5]          # shortest and longest seconds after each trial
feedback: bars            # bars, self_paced, reward or block_result
