"""Every option, declared once with its type and its help.

An option is an annotated type, and a group of them is a TypedDict. Python, the command line, the
flows and the block all take their names, checks and help from here. Nothing heavy is imported.
"""
