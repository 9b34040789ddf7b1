# BCI Competition IV 2b (Leeb et al. 2007): 9 people, 5 days, 3 bipolar channels, 2 classes.
defaults: [moabb, _self_]

name: BNCI2014_004
