_target_: mi_deep.training.ensemble.Ensemble
members: [eegnet, tangent]   # model names, or mappings such as {preset: csp, head: svm}
