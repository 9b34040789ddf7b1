out: null             # the folder for both runs; null makes a new one under runs/
overwrite: false
model: eegnet
seed: 0
speed: 3.0            # of the replay
page: false           # show the live part in the browser
browser: true         # false only prints the page's address
lsl:
  scope: machine
  prefix: mi-deep
