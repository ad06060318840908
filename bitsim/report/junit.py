"""JUnit XML, as CI servers read it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from xml.etree import ElementTree

from bitsim.report.files import FORMAT

# XML 1.0 has no way to write these, even escaped.
_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class JUnitCase:
    """It passed unless it has a `failure`, or a reason why it was `skipped`."""

    name: str
    seconds: float = 0.0
    failure: str | None = None
    skipped: str | None = None
    output: str = ""


def junit_xml(
    suite: str,
    cases: Sequence[JUnitCase],
    *,
    started: datetime | None = None,
    properties: Mapping[str, object] | None = None,
) -> str:
    totals = {
        "name": suite,
        "tests": len(cases),
        "failures": sum(case.failure is not None for case in cases),
        "errors": 0,
        "skipped": sum(case.failure is None and case.skipped is not None for case in cases),
        "time": f"{sum(case.seconds for case in cases):.3f}",
    }
    root = ElementTree.Element("testsuites")
    stamp = {"timestamp": started.strftime("%Y-%m-%dT%H:%M:%S")} if started else {}
    parent = _add(root, "testsuite", **totals, **stamp)
    listed = _add(parent, "properties")
    for name, value in {"format": FORMAT, **(properties or {})}.items():
        _add(listed, "property", name=name, value=value)
    for case in cases:
        node = _add(parent, "testcase", name=case.name, classname=suite, time=f"{case.seconds:.3f}")
        if case.failure is not None:
            summary = case.failure.partition("\n")[0]
            _add(node, "failure", message=summary).text = _writable(case.failure)
        elif case.skipped is not None:
            _add(node, "skipped", message=case.skipped)
        if case.output:
            _add(node, "system-out").text = _writable(case.output)
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


def _add(parent: ElementTree.Element, tag: str, /, **attributes: object) -> ElementTree.Element:
    return ElementTree.SubElement(parent, tag, {k: _writable(v) for k, v in attributes.items()})


def _writable(value: object) -> str:
    return _UNWRITABLE.sub("?", str(value))
