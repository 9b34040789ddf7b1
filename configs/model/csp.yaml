# Log-variance behind common spatial patterns.
_target_: mi_deep.models.classical.csp.CSP
head: lda  # lda, logistic, svm, knn, bayes, tree, mlp or rvm
components: 6  # spatial filters; with more than two classes, for each against the rest
shrinkage: 0.001  # share of the identity mixed into each covariance
