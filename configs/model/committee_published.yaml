# The committee on the features of Stankevich et al. 2015, which look for slow evoked waves.
defaults: [committee, _self_]
features: [area, length]
signal:
  band: [0.53, 30]
