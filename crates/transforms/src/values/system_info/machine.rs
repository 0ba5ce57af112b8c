//! Facts about the machine and the process. They are read from `/proc`, and are null where there is none.

use std::net::ToSocketAddrs;

fn read(path: &str) -> Option<String> {
    std::fs::read_to_string(path).ok()
}

pub fn host_name() -> Option<String> {
    let from_environment = || ["HOSTNAME", "COMPUTERNAME"].iter().find_map(|name| std::env::var(name).ok());
    read("/proc/sys/kernel/hostname").or_else(from_environment).map(|name| name.trim().to_owned())
}

/// The IPv4 address that the host's name stands for, preferably not a loopback one.
pub fn ip_address() -> String {
    let addresses = host_name().and_then(|name| (name, 0).to_socket_addrs().ok()).into_iter().flatten();
    let best = addresses.map(|address| address.ip()).find(|address| address.is_ipv4() && !address.is_loopback());
    best.map_or_else(|| "127.0.0.1".to_owned(), |address| address.to_string())
}

/// `None` for a code that is not a figure of this kind.
pub fn figure(code: &str) -> Option<Option<i64>> {
    let bytes = |path, name: &str| {
        let kilobytes = read(path)?
            .lines()
            .find_map(|line| line.strip_prefix(name)?.split_whitespace().next()?.parse::<i64>().ok())?;
        Some(kilobytes * 1024)
    };
    let (system, process) = (|name| bytes("/proc/meminfo", name), |name| bytes("/proc/self/status", name));
    Some(match code {
        "current pid" => Some(std::process::id().into()),
        "available processors" => std::thread::available_parallelism().ok().map(|cores| cores.get() as i64),
        "total physical memory size" | "jvm max memory" => system("MemTotal:"),
        "free physical memory size" | "jvm free memory" => system("MemFree:"),
        "jvm available memory" => system("MemAvailable:"),
        "total swap space size" => system("SwapTotal:"),
        "free swap space size" => system("SwapFree:"),
        "committed virtual memory size" => process("VmSize:"),
        "jvm total memory" => process("VmRSS:"),
        "jvm cpu time" => cpu_millis(),
        _ => return None,
    })
}

fn cpu_millis() -> Option<i64> {
    // After the command's name, the twelfth and thirteenth entries are user and system time in hundredths of a second.
    let status = read("/proc/self/stat")?;
    status
        .rsplit_once(')')?
        .1
        .split_whitespace()
        .skip(11)
        .take(2)
        .map(|ticks| Some(ticks.parse::<i64>().ok()? * 10))
        .sum()
}
