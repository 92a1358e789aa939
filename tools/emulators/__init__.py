"""Stand-ins for lab hardware, beneath the real driver packages. They need Linux."""
