# Raising either arm forward or sideways (Lunev 2024). Each block is announced long ahead, so that
# the reaction to the cue stays out of the data. A calibration run takes 13 minutes.
defaults: [left_right, _self_]
name: arm
classes:
  - {name: left_forward, text: Left arm forward, symbol: ↖}
  - {name: left_sideways, text: Left arm sideways, symbol: ←}
  - {name: right_forward, text: Right arm forward, symbol: ↗}
  - {name: right_sideways, text: Right arm sideways, symbol: →}
phases:
  - {seconds: 1.5, text: wait}
  - {seconds: 2.5, text: raise}
  - {seconds: 1.5, text: hold}
  - {seconds: 2.5, text: lower}
  - {seconds: 1.5, text: wait}
window: [0.0, 9.5]
trials: 12
feedback_trials: 6
block: 3
executed_share: 0.2
tone: false
prepare: 10.0
announce: true
rest: [0.0, 0.0]
feedback: self_paced
texts:
  instructions: |
    Sit still, and keep your eyes on the dot.
    Each movement is named well ahead. Then follow the words: raise, hold, lower.
    Under "Move", really move. Under "Imagine", only feel the movement.
