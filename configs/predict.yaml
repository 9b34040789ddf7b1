defaults: [reading, _self_]

decoder: ???          # a decoder.onnx, its run folder, or a shipped base such as motor
input: ???            # a recording
out: null             # a CSV file; null prints the rows
events: null          # class: marker pairs; null takes the decoder's
realign: false        # follow slow drift in the signal, as online can
learn: false          # align anew, and learn from each cue after scoring it
save: null            # a .onnx file for what was learnt
repair: true          # bridge short losses, remove mains hum and rebuild bad electrodes
commands:
  out: null           # a CSV file for the commands that online would send
  mode: null          # free, cued or threshold; null is free if the decoder has learnt rest
  false_per_minute: 2 # free: the budget of false commands in a minute of rest
  repeat: false       # free: imagery that is held repeats its command
  error_rate: 0.3     # cued: the highest chance of being wrong at which a command is sent
  threshold: null     # what a smoothed probability must reach; setting it chooses that rule
  smoothing: 0.3      # threshold: time constant of the probabilities, in seconds
  dwell: 0.4          # threshold: for how many seconds
  refractory: 2.0     # seconds after a command in which there is no other
