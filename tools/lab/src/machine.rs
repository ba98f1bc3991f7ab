//! What a report says of the machine, as far as the system tells.

fn field(path: &str, name: &str) -> Option<String> {
    let text = std::fs::read_to_string(path).ok()?;
    text.lines().find_map(|line| Some(line.strip_prefix(name)?.trim_start_matches([' ', '\t', ':']).to_owned()))
}

pub fn describe() -> String {
    let cores = std::thread::available_parallelism().ok().map(|cores| format!("{cores} cores"));
    let kibibytes =
        field("/proc/meminfo", "MemTotal").and_then(|text| text.trim_end_matches(" kB").parse::<f64>().ok());
    let memory = kibibytes.map(|kibibytes| format!("{:.0} GiB", kibibytes / f64::from(1 << 20)));
    let release = field("/proc/sys/kernel/osrelease", "").unwrap_or_default();
    let system = format!("{} {release} on {}", std::env::consts::OS, std::env::consts::ARCH);
    Vec::from_iter([field("/proc/cpuinfo", "model name"), cores, memory, Some(system)].into_iter().flatten()).join(", ")
}
