"""`beatwise check`: watch a source for some seconds, and say what is wrong with the set-up."""
