//! The memory budget when the user gives none, so that a run ends as undecided and is not killed.

use std::sync::LazyLock;

/// Read once, however many inputs there are.
pub(super) static DEFAULT_MIB: LazyLock<Option<u64>> = LazyLock::new(default_mib);

/// Leaves room for growth between two samples.
fn default_mib() -> Option<u64> {
    let resident = [installed(), of_control_group()].map(|bytes| Some(bytes? / 4 * 3));
    // Growing lists reserve up to twice what they hold.
    let reserved = address_space().map(|bytes| bytes / 2);
    let bytes = resident.into_iter().chain([reserved]).flatten().min()?;
    Some(bytes >> 20)
}

fn installed() -> Option<u64> {
    let table = std::fs::read_to_string("/proc/meminfo").ok()?;
    let (kibibytes, _) = table.strip_prefix("MemTotal:")?.split_once("kB")?;
    kibibytes.trim().parse::<u64>().ok()?.checked_mul(1024)
}

/// A container's limit.
fn of_control_group() -> Option<u64> {
    let bytes = std::fs::read_to_string("/sys/fs/cgroup/memory.max").ok()?;
    bytes.trim().parse().ok()
}

#[cfg(unix)]
fn address_space() -> Option<u64> {
    rustix::process::getrlimit(rustix::process::Resource::As).current
}

#[cfg(not(unix))]
fn address_space() -> Option<u64> {
    None
}
