# The left against the right foot (Zuravska 2022): eight movements to a beat, then eight imagined
# at the same pace in silence. A calibration run takes 15 minutes.
defaults: [left_right, _self_]
name: feet
classes:
  - {name: left_foot, text: Left foot, symbol: ↙}
  - {name: right_foot, text: Right foot, symbol: ↘}
phases:
  - {seconds: 1.6}
window: [0.0, 1.6]
trials: 128
feedback_trials: 32
block: 8
order: alternating
executed: 8
beat: true
prepare: 1.6
announce: true
rest: [0.0, 0.0]
feedback: block_result
texts:
  instructions: |
    Sit still, and keep your eyes on the dot.
    Move once at each beat.
    When the beat stops, go on at the same pace, in your mind only.
