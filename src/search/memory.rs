//! How much memory a search may take when the user does not say.

use std::path::Path;

/// Where the system does not tell.
const FALLBACK: u64 = 4 << 30;

/// Four fifths of what is available, within the limits of the process's control group and address space.
pub fn default_budget() -> u64 {
    budget_under(Path::new("/"))
}

fn budget_under(root: &Path) -> u64 {
    let read = |path: &str| std::fs::read_to_string(root.join(path)).unwrap_or_default();
    let number_after = |text: &str, label: &str| -> Option<u64> {
        text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
    };
    let mut limits = vec![number_after(&read("proc/meminfo"), "MemAvailable:").map(|kib| kib << 10)];
    // Threads' stacks and the allocator's arenas take address space too.
    limits.push(number_after(&read("proc/self/limits"), "Max address space").map(|bytes| bytes / 2));
    for line in read("proc/self/cgroup").lines() {
        let (folder, file, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => ("sys/fs/cgroup", "memory.max", group),
            [_, controllers, group] if controllers.split(',').any(|name| name == "memory") => {
                ("sys/fs/cgroup/memory", "memory.limit_in_bytes", group)
            }
            _ => continue,
        };
        // The limit of any enclosing group applies.
        limits.extend(
            Path::new(group)
                .ancestors()
                .map(|group| number_after(&read(&format!("{folder}{}/{file}", group.display())), "")),
        );
    }
    limits.into_iter().flatten().min().unwrap_or(FALLBACK) / 5 * 4
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_tightest_enclosing_control_group_bounds_the_budget() {
        let root = tempfile::tempdir().unwrap();
        let write = |path: &str, text: &str| {
            let path = root.path().join(path);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        };
        write("proc/meminfo", "MemTotal: 99999 kB\nMemAvailable:   5000 kB\n");
        assert_eq!(super::budget_under(root.path()), 4000 << 10);
        write("proc/self/cgroup", "0::/job/step\n");
        write("sys/fs/cgroup/job/step/memory.max", "max\n");
        write("sys/fs/cgroup/job/memory.max", "1000000\n");
        assert_eq!(super::budget_under(root.path()), 800_000);
        write("proc/self/cgroup", "4:memory:/old\n");
        write("sys/fs/cgroup/memory/old/memory.limit_in_bytes", "500000\n");
        assert_eq!(super::budget_under(root.path()), 400_000);
    }
}
