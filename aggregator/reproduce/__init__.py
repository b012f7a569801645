"""The simulations of Dunsche, Kutta and Dette's paper, rerun on the code that studies use."""
