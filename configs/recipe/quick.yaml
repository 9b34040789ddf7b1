# The default: seconds to minutes on a laptop's CPU.
batch_size: 64
optimizer: adamw          # adam makes weight_decay an L2 penalty
weight_decay: 0.01
executed_share: 0.5       # the most of a pool that executed movements may make up
mirror: true              # swap left and right electrodes and labels, where both have mirror images
polarity: true            # flip the sign of half of the trials, if the band starts at 4 Hz or above
jitter: 0.5               # random time shift in seconds, up to a sixth of the window; 0.1 below 4 Hz
shifts: []                # fixed time shifts in seconds, each adding a copy of every trial
noise: 0.0                # added noise, relative to the signal
electrode_dropout: 0.0    # the chance that an electrode is silenced in a trial
signal: {}                # changes to the default signal

pretrain:                 # from random weights
  epochs: 30
  min_steps: 150          # more epochs when there are few trials
  lr: 0.005
  schedule: onecycle      # onecycle, plateau or constant
  splice: true            # join the start of a trial to the end of another of its class
  validation: 0.0         # the share of trials held back to pick the best epoch
  monitor: loss           # loss or accuracy
  patience: null          # stop after this many epochs without a better validation score
head:                     # fine-tuning, first the last layer alone
  epochs: 5
  lr: 0.003
  mirror: false           # a pool is symmetric, but one person's head is not
finetune:                 # then everything but the batch-norm statistics
  epochs: 50
  lr: 0.003
  large_factor: 0.2       # on lr, for networks of over 10,000 weights, which would overfit
  mirror: false
  splice: true
  average: true           # end on the mean of all epochs' weights, unless validation picks one
