"""People and machines, and their assignments to tasks."""

from collections import Counter

from mprh_env.formats.msproject.fields import error, items, number
from mprh_env.formats.parsing.xml_tree import Element
from mprh_env.formats.plan.building import note_materials
from mprh_env.formats.plan.parts import Resource, Task, exact_amount

_WORK = 1  # the other types are materials and costs


def read(root: Element, tasks: dict[str, Task]) -> list[Resource]:
    """The resources that are assigned. Their demands go into the tasks, which are given by UID."""
    elements = {each.get("uid"): each for each in items(root, "resource")}
    names = Counter(each.get("name") for each in elements.values())
    resources: dict[str, Resource] = {}
    materials = {}
    for assignment in items(root, "assignment"):
        uid, task = assignment.get("resourceuid"), tasks.get(assignment.get("taskuid"))
        name = elements[uid].get("name") if uid in elements else ""
        # A task without a resource is assigned to a placeholder.
        if task is None or uid.startswith("-") or (uid in ("0", "") and name in ("", "Unassigned")):
            continue
        if uid not in elements:
            raise error(assignment, f"The resource with UID {uid!r} is unknown.")
        element, name = elements[uid], name or f"Resource {uid}"
        if number(element, "type", _WORK) != _WORK or number(element, "iscostresource"):
            materials[uid] = name
            continue
        if uid not in resources:
            stated = exact_amount(number(element, "maxunits")) if element.get("maxunits") else None
            name += f" ({uid})" * (names[name] > 1)
            resources[uid] = Resource(name, element.line, stated, is_global=True)
        _assign(assignment, task, resources[uid])
    note_materials(root.source, materials.values())
    return [resources[uid] for uid in elements if uid in resources]


def _assign(assignment: Element, task: Task, resource: Resource) -> None:
    """MS Project allows more units than a resource has, but such a task could never start."""
    units = task.demands[resource] = exact_amount(number(assignment, "units", 1))
    if resource.capacity is not None and units > resource.capacity and task.duration > 0:
        assignment.source.warn(
            f"{task.name!r} needs {units:g} of {resource.name!r}, so its capacity of "
            f"{resource.capacity:g} was raised to that.",
            assignment.line,
        )
        resource.capacity = units
