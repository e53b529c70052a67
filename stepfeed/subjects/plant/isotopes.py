"""The section of a plant file that asks for the site preference of N2O."""

from typing import Annotated

from pydantic import BeforeValidator

from stepfeed.subjects import values as v
from stepfeed.subjects.part import Part

PerMille = Annotated[float, BeforeValidator(v.number(None, -100, 100, mend="Give per mille, such as 35 or -2."))]


class SitePreference(Part):
    """With this section, even an empty one, the result has the site preference of N2O. All values are in per mille."""

    hydroxylamine: PerMille = 35.35
    """The site preference of N2O from hydroxylamine oxidation. The default is from Yu et al. (2020)."""
    aob_denitrification: PerMille = -1.9
    """That of N2O from denitrification by AOB. The default is assumed to be the same as the heterotrophs'."""
    heterotrophic: PerMille = -1.9
    """That of N2O from heterotrophic denitrification. The default is from Yu et al. (2020)."""
    external: PerMille = 18.0
    """That of N2O from the air and the influent. The default is assumed, as a round figure for air."""
    reduction: PerMille = -5.55
    """The isotope effect of reducing N2O to N2. A negative one raises the site preference of what is left. The default
    is from Yu et al. (2020)."""
