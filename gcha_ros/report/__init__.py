"""Figures, the evaluation of the paper and the HTML report."""
