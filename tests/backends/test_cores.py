"""Cores are counted by a container's CPU quota."""

import os

import pytest

import plantc
from plantc import arguments
from plantc.backends.runtime import cores

V2 = "30 20 0:26 {root} {top}/unified rw,nosuid shared:4 - cgroup2 cgroup2 rw\n"
V1 = (
    "31 20 0:27 {root} {top}/cpuset rw - cgroup cgroup rw,cpuset\n"
    "32 20 0:28 {root} {top}/cpu rw - cgroup cgroup rw,cpu,cpuacct\n"
)


def v1(folder, quota):
    return {f"{folder}/cpu.cfs_quota_us": f"{quota}\n", f"{folder}/cpu.cfs_period_us": "100000\n"}


CASES = {
    "v2": (V2, "/", "0::/", {"unified/cpu.max": "150000 100000\n"}, 1.5),
    "v2 with no limit": (V2, "/", "0::/", {"unified/cpu.max": "max 100000\n"}, None),
    "v2 with a tighter group above": (
        V2,
        "/",
        "0::/pod/app/request",
        {
            "unified/pod/cpu.max": "100000 50000",
            "unified/pod/app/cpu.max": "400000 100000",
            "unified/pod/app/request/cpu.max": "max 100000",
            "unified/other/cpu.max": "1000 100000",
        },
        2,
    ),
    "v1 with no limit": (V1, "/", "3:cpu,cpuacct:/", v1("cpu", -1), None),
    "v1 beside v2": (
        V1 + V2,
        "/",
        "4:cpuset:/other\n3:cpu,cpuacct:/pod/app\n0::/",
        v1("cpu/pod", 300000) | v1("cpu/pod/app", -1) | v1("cpu/other", 1000),
        3,
    ),
    "v1 with a container's own group mounted": (
        V1,
        "/docker/abc",
        "3:cpu,cpuacct:/docker/abc/request",
        v1("cpu", 400000) | v1("cpu/request", 50000),
        0.5,
    ),
    "a mount under another name": (V1, "/docker/abc", "3:cpu,cpuacct:/", v1("cpu", 200000), 2),
    "a file that makes no sense": (V2, "/", "0::/", {"unified/cpu.max": "1 2 3"}, None),
}


@pytest.mark.parametrize("case", CASES)
def test_the_tightest_quota_is_found(case, tmp_path):
    mounts, root, groups, files, quota = CASES[case]
    top = tmp_path / "control groups"
    for name, text in files.items():
        (top / name).parent.mkdir(parents=True, exist_ok=True)
        (top / name).write_text(text)
    escaped = str(top).replace(" ", "\\040")
    (tmp_path / "mountinfo").write_text(mounts.format(root=root, top=escaped))
    (tmp_path / "cgroup").write_text(groups + "\n")
    assert cores.cpu_quota(tmp_path) == quota


def test_a_system_with_no_control_groups_has_no_quota(tmp_path):
    assert cores.cpu_quota(tmp_path) is None


@pytest.mark.parametrize(("quota", "workers"), [(None, 64), (0.2, 1), (2.5, 3), (100, 64)])
def test_a_solve_keeps_to_the_quota(quota, workers, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(cores, "cpu_quota", lambda _: quota)
    plant = plantc.parse("unit U; task T { on U }; minimize makespan")._plant
    request = arguments.request(plant, "auto", None, None, None, None, 0, None)
    assert request.workers == workers
