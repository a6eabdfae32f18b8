"""The Python interface, which `heterocyst` exports. The command, the workflow and the page call it too."""
