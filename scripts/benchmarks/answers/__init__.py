"""What `auto` gets from the problems of the test bed."""
