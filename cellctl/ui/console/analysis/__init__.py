"""Any channels of any runs, in stacked plots."""
