# Rest against either hand (Mikheev 2017). In feedback, each half second in which the cued class
# leads fills a bar and sends the marker vibrate/200, for a 200 ms vibration.
defaults: [left_right, _self_]
name: rest_left_right
classes:
  - {name: rest, text: Relax, symbol: ○}
  - {name: left, text: Left hand, symbol: ←}
  - {name: right, text: Right hand, symbol: →}
phases:
  - {seconds: 5.0}
window: [0.5, 2.5]
feedback_seconds: 4.5
prepare: 0.0
rest: [3.0, 3.0]
feedback: reward
