"""From an experiment's rows to statistics, tables, plots and a page."""
