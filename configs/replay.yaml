defaults: [reading, _self_]

input: ???            # a recording
name: mi-deep-replay  # of the EEG stream; its markers are NAME-markers
speed: 1.0
wait: 15              # the longest wait, in seconds, for a first consumer
repeat: false
duration: null        # seconds of signal after which to end
lsl:
  scope: machine      # machine or network; an LSL config of your own takes precedence
