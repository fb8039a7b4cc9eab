"""The command line: one thin module per command, each importing its work only when it runs."""
