"""A null hypothesis: LCDM with cosmic variance, and any homogeneous rivals."""

from collections.abc import Sequence

from ...probes.profile_search import Search
from ..linear_response import LinearResponse


class NullHypothesis:
    """LCDM with cosmic variance, and with the parameters of some `rivals` fitted too.

    Attributes
    ----------
    rivals
        Their names.
    linear
        The given `linear`, or that about the rivals' own best fit if they move it far.
    response
        Its response, with the rivals' parameters among those that are fitted.
    search
        The search for a profile in that response.
    """

    def __init__(self, linear: LinearResponse, rivals: Sequence[str]) -> None:
        self.rivals, near = tuple(rivals), linear.about_best(rivals)
        self.linear = linear if near.unasked.keys() & set(rivals) else near
        self.response = self.linear.response.freeing(self.linear.directions(rivals))
        self.search = Search(self.response, self.linear.scales, with_variance=True)

    def allowing(self, rival: str) -> "NullHypothesis":
        """This one with a further `rival`, or with several that are joined by "+"."""
        return NullHypothesis(self.linear, [*self.rivals, *rival.split("+")])
