"""From a site, as a study gives it, to the climate at hub height."""

from windtail.config.site import Site, read_site
from windtail.config.study import Study
from windtail.metocean.climate import Climate
from windtail.metocean.scatter import ScatterClimate


def climate_of(site: Site | str, hub_height: float, shear: float = 0.14, longest_period: float = 50) -> Climate:
    """A site, a preset or a site file, with its wind taken to hub height by the power law."""
    site = site if isinstance(site, Site) else read_site(site)
    to_hub = 1.0 if site.height == "hub" else (hub_height / site.height) ** shear
    return (ScatterClimate if site.scatter else Climate)(site, to_hub, longest_period)


def load_climates(study: Study) -> list[Climate]:
    turbine = study.turbine
    return [climate_of(site, turbine.hub_height, turbine.shear, max(study.return_periods)) for site in study.site]
