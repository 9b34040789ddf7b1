# Log-variance of independent components.
_target_: mi_deep.models.classical.ica.ICA
head: lda  # lda, logistic, svm, knn, bayes, tree, mlp or rvm
components: 24  # at most this many
