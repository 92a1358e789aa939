"""The public surface and the stored files of the first release."""
