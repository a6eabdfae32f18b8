"""What the page of `heterocyst explore` can do, apart from the web.

`catalogue` lists the models, `scenario` simulates one of them as the user has changed it, `samples` reads and compares
the user's counts, and `figure` draws the result. `data` serves the view for the user's own files.
"""
