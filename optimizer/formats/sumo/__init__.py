"""A SUMO network, with the demand of its route files. Each road signal is one junction."""

from functools import partial

from optimizer.core.errors import InputError
from optimizer.formats.common import safe_xml
from optimizer.formats.common.inputs import Builders, InputFile, ReadOptions

NAME = "a SUMO network"
OPTIONS = ("routes", "program")

_NOT_NETWORKS = {
    "routes": "this is a SUMO route file: give the network as the file, and this with --routes",
    "additional": "this is a SUMO additional file: give the network as the file, and this with --program",
    "configuration": "this is a SUMO configuration: give its net-file, and its route-files with --routes",
}
_NOT_NETWORKS["sumoConfiguration"] = _NOT_NETWORKS["configuration"]


def recognises(file: InputFile) -> bool:
    """A network, or a file that is easily given in place of one."""
    return safe_xml.root_tag(file) in ("net", *_NOT_NETWORKS)


def junctions(file: InputFile, options: ReadOptions) -> Builders:
    """A builder for each signal. They share one reading of the files, and one routing."""
    from optimizer.formats.sumo.demand import Demand
    from optimizer.formats.sumo.document import add_programs, read_network
    from optimizer.formats.sumo.junction import build

    if advice := _NOT_NETWORKS.get(safe_xml.root_tag(file)):
        raise InputError(advice, file.name)
    network = read_network(file, options.encoding)
    if not network.signals:
        other = ", only railway signals and level crossings" if network.railway_signals else ""
        raise InputError(f"the network has no traffic light{other}", file.name)
    if options.program:
        add_programs(network, options.program, options.encoding)
    demand = Demand(network, options.routes, options.encoding) if options.routes else None
    return {signal: partial(build, network, signal, demand) for signal in network.signals}
