defaults:
  - job
  - data: simulated
  - signal: motor
  - recipe: quick
  - _self_
  - experiment: null

# Every combination is a candidate. Where null, a signal.* setting that you give fixes the factor.
search:
  bands: null         # [[low,high],...] and mu, the person's own; null: 8-30, 0-20, 6-16, 10-16, mu
  windows: null       # [[start,stop],...]; null: signal.window, and its first two thirds if 2 s long
  trims: null         # seconds cut from both edges; null: 0 and 0.15
  accumulate: null    # repetitions in one decision, such as [1,5,10,20]; null: signal.accumulate
  features: [tangent, csp]  # any model= choices
  heads: [logistic, lda, svm, knn, bayes, tree, mlp]  # for the features that take a head
  feature_windows: [0.06, 0.1, 0.14]  # model.window, for committee and svm
  threshold: 0.7      # the accuracy that every pair of a command set must reach
