# Each of a person's later days is the test once, and their earlier days train.
kind: days
