"""The lifted bound: whoever has no dose raises their entry of t by z_i = max(s_i / l_i - t_i, 0).

Since z >= 0, the term z'A z that couples people is not negative, and is dropped. The bound
assumes nothing.
"""

import numpy as np

from vaxnet.certify.kinds.paper import Quadratic
from vaxnet.linalg.kernel import Floats
from vaxnet.model.instance import Instance


class Lifted(Quadratic):
    def sides(self, instance: Instance, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        without, with_dose = super().sides(instance, low, high)
        lift = np.maximum(self.exposure - low * self.vector, 0) ** 2 / low
        return without + lift, with_dose + lift * ~instance.open
