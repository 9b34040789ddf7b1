defaults:
  - live
  - paradigm: left_right
  - _self_

subject: ???          # Latin letters and digits
session: null         # null is today's date
out: recordings       # the root of the BIDS tree
decoder: null         # give feedback with this decoder from the first run
base: null            # fine-tune this run folder or checkpoint after calibration
model: null           # or train this model from nothing, such as tangent
signal: {}            # changes to the signal of a fit, such as signal.channels=[C3,Cz,C4]
runs: null            # null is 1, or with base= or model= a calibration and 2 feedback runs
refit: false          # true refits between all runs; otherwise on request
markers: null         # another program's marker stream, to record as well
page: true            # false shows the cues in the terminal only
autostart: null       # true waits for no key; null does so only with no keyboard or browser
simulate: false       # a simulated participant in place of a headset
seed: null            # of the order of cues; null draws a new one
