//! Refusing work that does not fit, before the system kills the process for it.

use crate::Error;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::{fs::read_to_string, path::Path};

/// Requests below this skip the look at the limits, which would cost more than they do.
const SMALL: u64 = 16 << 20;

/// Fails if `bytes` more would pass free memory and swap, a cgroup's cap, or `ulimit -v` or `-d`.
///
/// The limits are read on Linux alone; elsewhere only a refused allocation is caught. The variable `FULLSKY_MEMORY`
/// takes their place: it is the most that the process may hold, such as `16G`, or `unlimited`.
pub fn ensure_memory(bytes: u64) -> Result<(), Error> {
    match if bytes >= SMALL { available()? } else { None } {
        Some(left) if left < bytes => Err(Error::OutOfMemory { needed: bytes, available: Some(left) }),
        _ => Ok(()),
    }
}

/// Processes like this one on the machine, itself included.
static RANKS: AtomicU64 = AtomicU64::new(1);

/// While this lives, the process keeps to an equal share of the machine's memory and of its job's cgroup. Otherwise
/// ranks that start together would each find all of it free.
#[derive(Debug)]
#[must_use]
pub struct MemoryShare(());

impl MemoryShare {
    /// One of so many `ranks`.
    pub fn among(ranks: usize) -> Self {
        RANKS.store(ranks.max(1) as u64, Relaxed);
        Self(())
    }
}

impl Drop for MemoryShare {
    fn drop(&mut self) {
        RANKS.store(1, Relaxed);
    }
}

/// This process among the ranks that share its memory.
#[derive(Clone, Copy)]
struct Share {
    ranks: u64,
    resident: u64,
}

impl Share {
    /// What it may still take of a `limit` that has `free` left.
    fn of(self, limit: u64, free: u64) -> u64 {
        if self.ranks == 1 { free } else { free.min((limit / self.ranks).saturating_sub(self.resident)) }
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

/// Bytes, with K, M, G or T for powers of 1024, as Slurm writes them.
pub fn parse_size(text: &str) -> Option<u64> {
    let text = text.trim().to_ascii_uppercase();
    if text == "UNLIMITED" {
        return Some(u64::MAX);
    }
    let (number, unit) = text.split_at(text.find(|c: char| c.is_ascii_alphabetic()).unwrap_or(text.len()));
    let prefix = unit.strip_suffix("IB").or(unit.strip_suffix('B')).unwrap_or(unit);
    let power = ["", "K", "M", "G", "T"].iter().position(|known| *known == prefix)?;
    let number = number.trim().parse::<f64>().ok().filter(|&number| number > 0.0)?;
    Some((number * 1024f64.powi(power as i32)) as u64)
}

/// The bytes that this process may still take, where the system says. Fails if `FULLSKY_MEMORY` is not a size.
pub fn available() -> Result<Option<u64>, Error> {
    let text = |path| read_to_string(path).unwrap_or_default();
    let (system, limits, status) =
        (text("/proc/meminfo"), text("/proc/self/limits"), text("/proc/self/status"));
    let share =
        Share { ranks: RANKS.load(Relaxed), resident: 1024 * field(&status, "RssAnon:").unwrap_or(0) };
    if let Some(given) = std::env::var_os("FULLSKY_MEMORY").filter(|given| !given.is_empty()) {
        let given = given.to_string_lossy();
        let limit = parse_size(&given).ok_or_else(|| Error::MemoryLimit(given.into()))?;
        return Ok(Some(limit.saturating_sub(share.resident)));
    }
    let with_swap = |memory, swap| Some(1024 * (field(&system, memory)? + field(&system, swap).unwrap_or(0)));
    let machine = with_swap("MemTotal:", "SwapTotal:").zip(with_swap("MemAvailable:", "SwapFree:"));
    let free = machine.map(|(all, free)| share.of(all, free));
    let under = |limit, used| Some(field(&limits, limit)?.saturating_sub(1024 * field(&status, used)?));
    let cgroup = cgroup_room(Path::new("/sys/fs/cgroup"), &text("/proc/self/cgroup"), share);
    let rooms = [free, under("Max address space", "VmSize:"), under("Max data size", "VmData:"), cgroup];
    Ok(rooms.into_iter().flatten().min())
}

/// The least room in the process's cgroup (version 1 or 2) and those above it. File cache counts as room, and so does
/// the kernel's own cache of folders and inodes.
fn cgroup_room(root: &Path, membership: &str, share: Share) -> Option<u64> {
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
            // Version 1 does not say how much of the kernel's memory is cache. Nearly all of it is.
            let kernel =
                field(&stat, "slab_reclaimable ").or_else(|| field(&text("memory.kmem.usage_in_bytes"), ""));
            let used = field(&text(usage), "")?.saturating_sub(cache.iter().chain([&kernel]).flatten().sum());
            let limit = field(&text(limit), "")?;
            // Slurm can give each task a cgroup of its own.
            let is_own = group.file_name().is_some_and(|name| name.to_string_lossy().starts_with("task_"));
            let free = limit.saturating_sub(used);
            Some(if is_own { free } else { share.of(limit, free) })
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
            ("job/memory.stat", "anon 350\ninactive_file 200\nactive_file 100\nslab_reclaimable 50\n"),
            ("job/step/task_0/memory.max", "220\n"),
            ("job/step/task_0/memory.current", "20\n"),
            ("memory/old/memory.kmem.usage_in_bytes", "30\n"),
            ("job/step/memory.max", "max\n"),
            ("job/step/memory.current", "650\n"),
            ("memory/old/memory.limit_in_bytes", "500\n"),
            ("memory/old/memory.usage_in_bytes", "100\n"),
        ] {
            let path = root.path().join(file);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        let room = |membership, ranks| cgroup_room(root.path(), membership, Share { ranks, resident: 20 });
        assert_eq!(room("0::/job/step\n", 1), Some(650));
        assert_eq!(room("3:cpu:/job\n4:memory:/old\n", 1), Some(430));
        assert_eq!(room("0::/\n", 1), None);
        assert_eq!([room("0::/job/step\n", 4), room("0::/job/step/task_0\n", 4)], [Some(230), Some(200)]);
    }

    #[test]
    fn a_limit_is_read_in_binary_units() {
        let sizes = ["512", "1.5k", "3 MB", "16GiB", "Unlimited"].map(parse_size);
        assert_eq!(sizes, [512, 1536, 3 << 20, 16 << 30, u64::MAX].map(Some));
        assert_eq!(["", "0", "-1G", "G", "4 bananas", "1e3"].map(parse_size), [None; 6]);
    }

    #[test]
    fn an_impossible_array_is_an_error_that_gives_its_size() {
        assert!(zeroed::<f64>(1 << 47).unwrap_err().to_string().contains("1.0 PiB"));
    }
}
