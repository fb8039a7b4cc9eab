"""The command line: one thin module per command, each importing its work only when it runs.

It uses Click itself: Typer loads Pydantic, which adds a seventh of a second to every run.
"""
