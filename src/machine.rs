//! What the computer offers, and what this process has taken.

use std::num::NonZero;

use sysinfo::{MemoryRefreshKind, ProcessRefreshKind, ProcessesToUpdate, System};

/// The cores that this process may use.
pub(crate) fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, NonZero::get)
}

/// The bytes of the machine's memory, or of this container's or job's share if that is less.
pub(crate) fn memory() -> Option<f64> {
    let mut system = System::new().ok()?;
    system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
    let own_group = sysinfo::get_current_pid().ok().and_then(|id| {
        system.refresh_processes_specifics(
            ProcessesToUpdate::Some(&[id]),
            false,
            ProcessRefreshKind::nothing(),
        );
        system.process(id)?.cgroup_limits()
    });
    let shares = [own_group, system.cgroup_limits()].into_iter().flatten().map(|group| group.total_memory);
    shares.chain([system.total_memory()]).filter(|&bytes| bytes > 0).min().map(|bytes| bytes as f64)
}

/// The most bytes that this process has held, where the system tells.
pub(crate) fn peak_memory() -> Option<u64> {
    // On Linux `getrusage` also counts the parent's memory from before `exec`.
    #[cfg(target_os = "linux")]
    {
        let status = std::fs::read_to_string("/proc/self/status").ok()?;
        let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
        Some(line.split_whitespace().next()?.parse::<u64>().ok()? * 1024)
    }
    #[cfg(target_os = "macos")]
    {
        use nix::sys::resource::{UsageWho, getrusage};
        getrusage(UsageWho::RUSAGE_SELF).ok()?.max_rss().try_into().ok()
    }
    #[cfg(not(any(target_os = "linux", target_os = "macos")))]
    None
}
