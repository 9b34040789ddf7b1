# One hand against rest, as rehabilitation uses it; base=motor-hand serves it from the first trial.
# This names no side. hand_left and hand_right do, which tells that base where to look.
defaults: [left_right, _self_]
name: hand
classes:
  - {name: hand, text: Close your hand, symbol: ●}
  - {name: rest, text: Relax, symbol: ○}
texts:
  instructions: |
    Sit still, and keep your eyes on the dot.
    At the full circle, imagine closing and opening your hand until the cue goes.
    Feel it in your muscles, but do not move.
    At the empty circle, relax, with your eyes open.
