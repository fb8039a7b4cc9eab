"""Tables and text files as people save them.

`reading` turns a file into a `Grid` of cells, with one module per kind of file. `header` finds the
titles in it, and `Table` gives the columns as text or as numbers.
"""
