"""Graphs and numbers that the paper gives in its text."""

# Section 2
EXAMPLE_EDGES = [("a", "b"), ("b", "c"), ("b", "d"), ("c", "d"), ("c", "e"), ("d", "e")]
EXAMPLE_DISCRETE = ["b", "c", "f"]
EXAMPLE_NUMBERING = ["c", "b", "f", "d", "e", "a"]

# Section 12
CLASS_PERCENTAGES = [37, 48, 6, 1, 2, 3, 4]
VARIABLES, BINARY_VARIABLES = 53, 44
#: The sizes of the classes in all 581,012 rows, from the UCI repository's description of the data.
UCI_CLASS_SIZES = [211_840, 283_301, 35_754, 2_747, 9_493, 17_367, 20_510]

# Section 12.1, on class 7
PARENTS = {
    "X1": ["X52", "X54"],
    "X5": ["X6", "X10", "X11"],
    "X7": ["X2", "X3", "X52", "X53"],
    "X8": ["X2", "X3", "X7", "X52", "X53"],
    "X9": ["X2", "X3", "X7", "X8", "X52", "X53"],
    "X10": ["X11", "X12"],
}
#: The paper gives no numbering of the continuous variables; this one leads to its parent sets.
CONTINUOUS_NUMBERING = ["X1", "X10", "X6", "X5", "X2", "X3", "X7", "X8", "X9", "X4"]
V5_R_SQUARED = [0.011, 0.258]
ROWS_IN_FIRST_CELL = 368
