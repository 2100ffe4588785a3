/// A line of the process's status in megabytes, or `?` where there is none, as off Linux.
pub fn megabytes(key: &str) -> String {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let line = status.lines().find(|line| line.starts_with(key));
    let kilobytes = line.and_then(|line| line.split_whitespace().nth(1)?.parse::<u64>().ok());
    kilobytes.map_or("?".into(), |size| (size / 1024).to_string())
}
