"""TLCGen controllers: ``.tlc``, or ``.tlcgz`` once unpacked."""

from dataclasses import replace
from xml.etree.ElementTree import Element

from optimizer.core import validation
from optimizer.core.intersection import Intersection
from optimizer.core.plan import Plan
from optimizer.core.validation import NO_DEMAND
from optimizer.formats.common import safe_xml
from optimizer.formats.common.inputs import Builders, InputFile, ReadOptions
from optimizer.formats.stored_stages import nearest_stages, same_stages
from optimizer.formats.tlcgen.conflicts import read_conflicts
from optimizer.formats.tlcgen.controller import Controller
from optimizer.formats.tlcgen.features import left_out, modules
from optimizer.formats.tlcgen.links import read_links
from optimizer.formats.tlcgen.relations import with_relations

NAME = "a TLCGen file"
OPTIONS = ()

_ROOT = "ControllerModel"
_DEFAULTS = "The file holds no saturation flows or lost times: they are the defaults for each kind and lane."


def recognises(file: InputFile) -> bool:
    """XML whose root is a controller."""
    return safe_xml.root_tag(file) == _ROOT


def junctions(file: InputFile, options: ReadOptions) -> Builders:
    """The one junction, by the controller's name."""
    root = Element(_ROOT)
    root[:] = list(safe_xml.children(file, options.encoding))
    controller = Controller(root, file.name)
    name = controller.name or file.stem
    return {name: lambda: _junction(name, controller)}


def _junction(name: str, controller: Controller) -> Intersection:
    flows = list(controller.flows.values())
    junction = Intersection(name, flows, resolution=0.1, source=controller.source)
    validation.validate(junction)
    links = read_links(controller)
    conflicts = read_conflicts(controller, links)
    stored, module_notes = modules(controller)
    junction, relation_notes = with_relations(junction, links, conflicts, stored)
    stages, changes = nearest_stages(stored, junction.ids, conflicts.intergreens, conflicts.derived)
    kept = (_DEFAULTS, *conflicts.notes(), *relation_notes, *module_notes, *changes, *left_out(controller))
    return replace(
        junction,
        designs={"existing": Plan(stages)} if stages else {},
        inexact_designs=("existing",) if stages and not same_stages(stored, stages) else (),
        notes=(NO_DEMAND, *kept),
        kept_notes=kept,
    )
