defaults:
  - live
  - paradigm: left_right
  - _self_

subject: ???          # Latin letters and digits
session: null         # null is today's date
out: recordings       # the root of the BIDS tree
decoder: null         # give feedback with this decoder from the first run
base: null            # with learn=true start from this; otherwise fine-tune it after calibration
model: null           # or train this model from nothing, such as tangent
trust_code: false     # true lets base= run the code of a network of your own
signal: {}            # changes to the signal of a fit, such as signal.channels=[C3,Cz,C4]
runs: null            # before the summary; null is 1, or 3 with learn=, base= or model=
refit: false          # true refits between all runs; otherwise on request
markers: null         # another program's marker stream, to record as well
page: true            # false shows the cues in the terminal only
autostart: null       # true waits for no key; null does so only with no keyboard or browser
simulate: false       # a simulated participant in place of a headset
seed: null            # of the order of cues; null draws a new one
