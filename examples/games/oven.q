// Satisfied: start at once, and take the loaf out a minute after it is done.
control: A<> Loaf.served && now <= 31

// Not satisfied: the oven may take all of its 30 minutes.
control: A<> Loaf.served && now <= 30
