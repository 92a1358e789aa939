version: 1
set: {k: 3}
