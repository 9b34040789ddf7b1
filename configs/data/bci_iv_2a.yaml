# BCI Competition IV 2a (Tangermann et al. 2012): 9 people, 2 days, 22 channels, 4 classes.
defaults: [moabb, _self_]

name: BNCI2014_001
