# Four fingers and a grasp of one hand (Stankevich et al. 2015): movements to a beat, then imagined
# at the same pace. The length of a series and the pause between two are our choice.
defaults: [left_right, _self_]
name: fingers
classes:
  - {name: thumb, text: Thumb}
  - {name: index, text: Index finger}
  - {name: middle, text: Middle finger}
  - {name: little, text: Little finger}
  - {name: grasp, text: Grasp}
phases:
  - {seconds: 0.6}
window: [0.0, 0.6]
trials: 100
feedback_trials: 20
block: 10
order: alternating
executed: 8
beat: true
drop: 1
prepare: 2.0
announce: true
rest: [0.0, 0.0]
feedback: block_result
texts:
  instructions: |
    Sit still, and keep your eyes on the dot.
    Move once at each beat.
    When the beat stops, go on at the same pace, in your mind only.
