"""mupilot doctor: find and explain set-up problems."""

import argparse
import json

from mupilot_edge.doctor.diagnosis import Grade, diagnose


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--board", default="cyton", metavar="NAME", help="as for `run` (default: %(default)s)")
    add("--port", metavar="PATH", help="the serial port (default: find the dongle)")
    add("--json", action="store_true", help="print the findings as JSON")


def run(arguments: argparse.Namespace) -> int:
    """Exits with 1 if there is a problem."""
    findings = diagnose(arguments.board, arguments.port)
    healthy = all(finding.grade is not Grade.PROBLEM for finding in findings.values())
    if arguments.json:
        checks = {name: finding._asdict() for name, finding in findings.items()}
        print(json.dumps({"ok": healthy, "checks": checks}))
    else:
        for name, finding in findings.items():
            print(f"{finding.grade:<8} {name:<14} {finding.detail}")
            if finding.fix:
                print(f"{'':<23} fix: {finding.fix}")
    return 0 if healthy else 1
