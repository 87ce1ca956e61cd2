"""What proteonb assumes of installers, containers and networks."""

import ssl
import tomllib

import loky
import pytest
from packaging.requirements import Requirement

from proteonb._core.network import why_unreachable
from proteonb.numerics.jit import available_cores
from tests.support import ROOT


@pytest.mark.parametrize(("machine", "is_allowed"), [("x86_64", False), ("arm64", True)])
def test_only_intel_macs_are_held_to_a_numba_with_wheels(machine, is_allowed):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    mac = {"sys_platform": "darwin", "platform_machine": machine}
    numba = [each for each in map(Requirement, project["dependencies"]) if each.name == "numba"]
    limits = [each.specifier for each in numba if not each.marker or each.marker.evaluate(mac)]
    assert all("0.63.0" in limit for limit in limits) == is_allowed


def test_the_cores_are_those_within_the_quota_unless_the_user_says(monkeypatch):
    monkeypatch.setattr(loky, "cpu_count", lambda: 7)
    monkeypatch.delenv("PROTEONB_THREADS", raising=False)
    assert available_cores() == 7
    monkeypatch.setenv("PROTEONB_THREADS", "3")
    assert available_cores() == 3


def test_an_untrusted_certificate_is_told_from_being_offline():
    error = OSError("Max retries exceeded")
    assert "offline" in why_unreachable(error)
    error.__context__ = OSError("wrapped")
    error.__context__.__cause__ = ssl.SSLCertVerificationError("self-signed certificate")
    assert "REQUESTS_CA_BUNDLE" in why_unreachable(error)
