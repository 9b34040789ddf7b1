# The usual cued imagery of the left or the right hand. Copy this file to make your own paradigm,
# and run it with paradigm=my_paradigm.yaml.
name: left_right
classes:                  # name is the marker; the participant sees symbol, text and any hint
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
tone: true                # a soft tone marks each cue, unless there is a beat
drop: 0                   # extra trials after each switch, marked dropped/ and not learnt from
lead_in: 3.0              # seconds before a run's first block, and after a pause
prepare: 1.5              # seconds before each block
announce: false           # name the coming class then, at the fixation point
rest: [1.5, 2.5]          # shortest and longest seconds after each trial
feedback: bars            # bars (live, as a ring), self_paced, reward or block_result
texts:                    # all else that the participant reads
  instructions: |
    Sit still, and keep your eyes on the dot.
    At each cue, imagine the movement until the cue goes.
    Feel it in your muscles, but do not move.
    Blink and swallow between the cues.
  about_calibration: For now, the ring only shows the time.
  about_feedback: The better the computer follows you, the further the ring fills.
  about_results: The ring only shows the time. Your result comes afterwards.
  ready: Ready when you are
  get_ready: Get ready
  practice: Practice
  imagine: Imagine        # under each cue that has no hint and is not a rest
  move: Move
  next: "Next: {cue}"
  press_key: Press the space bar to begin
  decoded: was decoded
  no_result: No result
  block_result: "{correct} of {total}"
  recognised: recognised
  pause: Pause
  rest: Rest
  fitting: The decoder is learning
  aligning: Sit still for a moment
  bad_signal: The signal is poor. It is not you.
  thanks: Thank you
