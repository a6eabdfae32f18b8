"""What the page does with a user's own files.

`dataset` holds them, and `counts` and `masks` read them. `inputs` turns them into the arguments of `contrast` and
`explain` and into the equivalent command. `comparison` and `explanation` compute the results, and `example` simulates
a data set to try.
"""
