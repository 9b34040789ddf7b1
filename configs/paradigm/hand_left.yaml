# The left hand against rest.
defaults: [hand, _self_]
name: hand_left
classes:
  - {name: left_hand, text: Close your left hand, symbol: ●}
  - {name: rest, text: Relax, symbol: ○}
