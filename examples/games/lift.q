// Satisfied: sweep up and down.
control: A[] forall (f : floor_t) Caller(f).waiting imply Caller(f).waited <= 9

// Not satisfied: the lift may have just left for the other end.
control: A[] forall (f : floor_t) Caller(f).waiting imply Caller(f).waited <= 8

// Satisfied, whoever plays.
A[] not deadlock
