# What the commands that listen to a headset share.
stream: null          # the EEG stream's name or source id; null takes the only one there is
channels: null        # names for its channels, in order, if it has none or wrong ones
unit: null            # V, mV, uV or nV, if what it declares and its amplitude mislead
sfreq: null           # its true rate in Hz, if it declares none or a wrong one
headset: null         # names an unlabelled stream's channels: cyton, cyton_daisy, ganglion, unicorn
board:                # board=NAME reads a BrainFlow board directly, in place of an LSL stream
  name: null
  serial_port: null   # such as COM3 or /dev/ttyUSB0
  mac_address: null
  serial_number: null
  ip_address: null
  ip_port: null
  other_info: null
  timeout: null       # seconds to look for it
  file: null          # for board=playback_file: a BrainFlow file,
  master: null        # and the board that recorded it
timeout: 10           # seconds to look for the stream
duration: null        # seconds after which to end; null runs until stopped
step: 0.04            # seconds between predictions
learn: false          # learn from each cued trial, once it is scored
save: null            # a .onnx file for what was learnt
repair: true          # bridge short losses, rebuild bad electrodes and remove mains hum
realign: false        # follow slow drift in the signal
noise_uv: 300         # an electrode louder than this (RMS at 5-40 Hz) is bad
commands:
  mode: null          # free, cued or threshold; null is free for online and cued for record
  false_per_minute: 2 # free: the budget of false commands in a minute of rest
  repeat: false       # free: imagery that is held repeats its command
  error_rate: 0.3     # cued: the highest chance of being wrong at which a command is sent
  threshold: null     # what a smoothed probability must reach; setting it chooses that rule
  smoothing: 0.3      # threshold: time constant of the probabilities, in seconds
  dwell: 0.4          # threshold: for how many seconds
  refractory: 2.0     # seconds after a command in which there is no other
lsl:
  scope: machine      # machine or network; an LSL config of your own takes precedence
  prefix: mi-deep     # published streams are PREFIX-probabilities, -intent, -commands and -markers
browser: true         # open the page, if one is served and there is a screen
port: 0               # of the page; 0 takes any free one
