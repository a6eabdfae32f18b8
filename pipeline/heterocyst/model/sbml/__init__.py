"""Reading Antimony and SBML files into a Network."""
