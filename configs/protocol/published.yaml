# Lunev 2024: the three arms on five random 75/15/10 splits. recipe=published takes the 15.
kind: transfer
folds: 4              # the source pretrains once for each person: give their number
arms: [pooled, scratch, finetuned]
sizes: []
repeats: 5
test_share: 0.1
