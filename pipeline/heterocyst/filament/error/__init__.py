"""Error estimation: the user's own filament runs with two step lengths, which are refined until they agree."""
