"""Independent solutions, in plain Python and NumPy. They share no code with the product."""
