"""The shipped graph files: controllers, subsystems, rigs and examples."""
