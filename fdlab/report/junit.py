"""The outcome of `fdlab reproduce` as JUnit XML: one test a file."""

import re
from xml.etree import ElementTree

from fdlab.store.records import Summary

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def junit_xml(summary: Summary) -> bytes:
    files = summary["files"]
    counts = {
        "tests": str(len(files)),
        "failures": str(sum(not each["passed"] for each in files)),
        "errors": "0",
    }
    root = ElementTree.Element("testsuites", counts)
    suite = ElementTree.SubElement(root, "testsuite", counts, name="fdlab reproduce")
    for each in files:
        case = ElementTree.SubElement(
            suite,
            "testcase",
            classname="fdlab",
            name=_NOT_IN_XML.sub("?", each["name"]),
            time=f"{each['seconds']:.3f}",
        )
        if not each["passed"]:
            lines = [_NOT_IN_XML.sub("?", line) for line in each["failures"]]
            ElementTree.SubElement(case, "failure", message=lines[0]).text = "\n".join(lines)
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)
