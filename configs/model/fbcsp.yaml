# Common spatial patterns in each of several bands, and the most informative of them.
_target_: mi_deep.models.classical.fbcsp.FBCSP
head: lda  # lda, logistic, svm, knn, bayes, tree, mlp or rvm
bands: [[4, 8], [8, 12], [12, 16], [16, 20], [20, 24], [24, 28], [28, 32], [32, 36], [36, 40]]
components: 4  # spatial filters in each band
selected: 12  # features kept by mutual information, for each class beyond the first
shrinkage: 0.05  # share of the identity mixed into each covariance
signal:
  band: [4, 40]
