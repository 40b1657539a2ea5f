"""Workbooks, PDFs and plots of recorded runs. They present results and compute none."""
