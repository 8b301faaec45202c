"""The steps that the commands share to find communities and to save them."""
