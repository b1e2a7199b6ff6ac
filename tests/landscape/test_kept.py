"""The cache of what derived tiles share."""

import numpy as np

from ekm_viewer.landscape.landscape import Landscape, kept, of_heights
from ekm_viewer.sampling.context import ReadContext


def test_a_draft_serves_other_drafts_but_never_an_exact_read(open_layers):
    calls = []

    @kept(of_heights)
    def field(land, number, context):
        calls.append(number)
        context.is_draft = context.allows_draft
        return np.array([context.is_draft])

    land = Landscape(open_layers())
    contexts = [
        ReadContext.for_draft(),
        ReadContext.for_draft(),
        ReadContext(),
        ReadContext.for_draft(),
    ]
    results = [field(land, 7, context)[0] for context in contexts]
    assert results == [context.is_draft for context in contexts] == [True, True, False, False]
    assert calls == [7, 7]
