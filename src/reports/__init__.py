"""Results as people see them: tables in a terminal or a notebook, and plots."""
