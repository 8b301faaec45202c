"""The flow that takes the files arriving in a folder, and its steps."""
