"""The kinds of lower bound, one a file, by the names under which plans save them."""

from vaxnet.certify.kinds.base import Kind
from vaxnet.certify.kinds.flow import Flow
from vaxnet.certify.kinds.joint import Joint
from vaxnet.certify.kinds.lifted import Lifted
from vaxnet.certify.kinds.paper import Paper
from vaxnet.certify.kinds.shifted import Shifted

KINDS: dict[str, type[Kind]] = {
    "paper": Paper,
    "lifted": Lifted,
    "shifted": Shifted,
    "joint": Joint,
    "flow": Flow,
}
