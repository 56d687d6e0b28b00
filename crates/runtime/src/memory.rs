//! Refusing work that does not fit, before the system kills the process for it.

use crate::Error;
use std::{fs::read_to_string, path::Path};

/// Requests below this skip the look at the limits, which would cost more than they do.
const SMALL: u64 = 16 << 20;

/// Fails if `bytes` more would pass free memory and swap, a cgroup's cap, or `ulimit -v` or `-d`.
///
/// The limits are read on Linux alone; elsewhere only a refused allocation is caught.
pub fn ensure_memory(bytes: u64) -> Result<(), Error> {
    match (bytes >= SMALL).then(available).flatten() {
        Some(left) if left < bytes => Err(Error::OutOfMemory { needed: bytes, available: Some(left) }),
        _ => Ok(()),
    }
}

/// `len` zeros, or an error where `vec!` would abort.
pub fn zeroed<T: bytemuck::Zeroable>(len: usize) -> Result<Vec<T>, Error> {
    let needed = (len as u64).saturating_mul(size_of::<T>() as u64);
    ensure_memory(needed)?;
    let mut values =
        bytemuck::try_zeroed_vec(len).map_err(|()| Error::OutOfMemory { needed, available: None })?;
    prefer_huge_pages(&mut values);
    Ok(values)
}

/// Asks for huge pages under a large array, as NumPy does: faulting in small ones costs more than filling them.
#[allow(unsafe_code, unused_variables)]
fn prefer_huge_pages<T>(values: &mut [T]) {
    #[cfg(target_os = "linux")]
    {
        const HUGE: usize = 2 << 20;
        let start = values.as_mut_ptr().cast::<u8>();
        let skip = start.addr().wrapping_neg() % HUGE;
        let bytes = size_of_val(values).saturating_sub(skip) / HUGE * HUGE;
        if bytes > 0 {
            // SAFETY: the range is whole pages inside `values`, and this advice changes no contents. A refusal
            // only costs time.
            unsafe { libc::madvise(start.wrapping_add(skip).cast(), bytes, libc::MADV_HUGEPAGE) };
        }
    }
}

fn available() -> Option<u64> {
    let text = |path| read_to_string(path).unwrap_or_default();
    let (system, limits, status) =
        (text("/proc/meminfo"), text("/proc/self/limits"), text("/proc/self/status"));
    let free =
        field(&system, "MemAvailable:").map(|kib| 1024 * (kib + field(&system, "SwapFree:").unwrap_or(0)));
    let under = |limit, used| Some(field(&limits, limit)?.saturating_sub(1024 * field(&status, used)?));
    let cgroup = cgroup_room(Path::new("/sys/fs/cgroup"), &text("/proc/self/cgroup"));
    [free, under("Max address space", "VmSize:"), under("Max data size", "VmData:"), cgroup]
        .into_iter()
        .flatten()
        .min()
}

/// The least room in the process's cgroup (version 1 or 2) and those above it. File cache counts as room.
fn cgroup_room(root: &Path, membership: &str) -> Option<u64> {
    let room = |line: &str| {
        let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
        let (mount, limit, usage, prefix) = match controllers {
            "" => (root.to_owned(), "memory.max", "memory.current", ""),
            "memory" => (root.join("memory"), "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
            _ => return None,
        };
        let level = |group: &Path| {
            let text = |name| read_to_string(mount.join(group).join(name)).unwrap_or_default();
            let stat = text("memory.stat");
            let cache = ["active_file ", "inactive_file "].map(|key| field(&stat, &format!("{prefix}{key}")));
            let used = field(&text(usage), "")?.saturating_sub(cache.iter().flatten().sum());
            Some(field(&text(limit), "")?.saturating_sub(used))
        };
        Path::new(path.trim_start_matches('/')).ancestors().filter_map(level).min()
    };
    membership.lines().filter_map(room).min()
}

/// The number after `key` at the start of a line; `None` for "max" and "unlimited".
fn field(text: &str, key: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_cgroup_above_the_process_counts_and_its_cache_is_room() {
        let root = tempfile::tempdir().unwrap();
        for (file, text) in [
            ("job/memory.max", "1000\n"),
            ("job/memory.current", "700\n"),
            ("job/memory.stat", "anon 400\ninactive_file 200\nactive_file 100\n"),
            ("job/step/memory.max", "max\n"),
            ("job/step/memory.current", "650\n"),
            ("memory/old/memory.limit_in_bytes", "500\n"),
            ("memory/old/memory.usage_in_bytes", "100\n"),
        ] {
            let path = root.path().join(file);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        assert_eq!(cgroup_room(root.path(), "0::/job/step\n"), Some(600));
        assert_eq!(cgroup_room(root.path(), "3:cpu:/job\n4:memory:/old\n"), Some(400));
        assert_eq!(cgroup_room(root.path(), "0::/\n"), None);
    }

    #[test]
    fn an_impossible_array_is_an_error_that_gives_its_size() {
        assert!(zeroed::<f64>(1 << 47).unwrap_err().to_string().contains("1.0 PiB"));
    }
}
