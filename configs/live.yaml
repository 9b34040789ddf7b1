# What the commands that listen to an LSL stream share.
stream: null          # the EEG stream's name or source id; null takes the only one there is
channels: null        # names for its channels, in order, if it has none or wrong ones
unit: null            # V, mV, uV or nV, if what it declares and its amplitude mislead
timeout: 10           # seconds to look for it
duration: null        # seconds after which to end; null runs until stopped
step: 0.04            # seconds between predictions
realign: false        # follow slow drift in the signal
noise_uv: 300         # an electrode louder than this (RMS at 5-40 Hz) holds all output back
commands:
  smoothing: 0.3      # time constant of the probabilities, in seconds
  threshold: 0.7      # what a smoothed probability must reach
  dwell: 0.4          # and for how many seconds
  refractory: 2.0     # seconds after a command in which there is no other
lsl:
  scope: machine      # machine or network; an LSL config of your own takes precedence
  prefix: mi-deep     # published streams are PREFIX-probabilities, -commands and -markers
browser: true         # open the page, if one is served and there is a screen
port: 0               # of the page; 0 takes any free one
