"""From a hindcast or a buoy's record to a site."""

from windtail.metocean.hindcast.checks import check_fit, count_outside
from windtail.metocean.hindcast.fit import fit_site, write_site
from windtail.metocean.hindcast.plots import plot_fit
from windtail.metocean.hindcast.record import Hindcast, read_hindcast

__all__ = ["Hindcast", "check_fit", "count_outside", "fit_site", "plot_fit", "read_hindcast", "write_site"]
