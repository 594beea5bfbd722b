"""The report's figures, in plain matplotlib.

To add one, write a function that takes a `ResponseResults`, draws on `axes.new_axes()` and yields a `ReportFigure`.
Then list it in `page.RESPONSE_FIGURES`. Whatever has a `label` gets into the legend, which goes below the plot.
"""
