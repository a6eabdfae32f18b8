"""This package fits parameters to observations, and says how well the observations identify them."""
