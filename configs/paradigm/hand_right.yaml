# The right hand against rest.
defaults: [hand, _self_]
name: hand_right
classes:
  - {name: right_hand, text: Close your right hand, symbol: ●}
  - {name: rest, text: Relax, symbol: ○}
