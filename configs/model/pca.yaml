# Log-variance of the principal components.
_target_: mi_deep.models.classical.pca.PCA
head: lda  # lda, logistic, svm, knn, bayes, tree, mlp or rvm
components: 16  # at most this many, the strongest first
