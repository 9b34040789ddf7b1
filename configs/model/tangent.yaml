# Covariances in the tangent space at their Riemannian mean.
_target_: mi_deep.models.classical.tangent.Tangent
head: logistic  # lda, logistic, svm, knn, bayes, tree, mlp or rvm
shrinkage: 0.001  # share of the identity mixed into each covariance
