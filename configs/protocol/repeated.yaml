# Stankevich et al. 2015: twenty random 70/30 splits of a person's day. Kinder than protocol=runs.
kind: runs
repeats: 20
test_share: 0.3
