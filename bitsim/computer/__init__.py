"""The on-board computer: the machine, its flight program and checks, and the upset sweep."""
