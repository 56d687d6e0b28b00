//! Leaving no temporary file behind when the command is stopped.

/// From now on, SIGINT, SIGTERM and SIGHUP remove unfinished outputs, and then end the process as they would have. It
/// is for a process that is the command and nothing else.
#[doc(hidden)]
pub fn clean_up_on_signals() {
    #[cfg(unix)]
    {
        use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
        use std::{sync::mpsc, thread};

        // What nohup or a shell's `&` made the process ignore stays ignored.
        let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
        let mask = status
            .lines()
            .find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
        let ignored = mask.unwrap_or(1 << (SIGHUP - 1));
        let heard =
            [SIGINT, SIGTERM, SIGHUP].into_iter().filter(move |signal| ignored >> (signal - 1) & 1 == 0);

        // The thread registers them itself, so that if it cannot start they keep their usual effect.
        let (ready, started) = mpsc::channel::<()>();
        let _ = thread::Builder::new().stack_size(64 << 10).spawn(move || {
            let signals = signal_hook::iterator::Signals::new(heard);
            drop(ready);
            if let Some(signal) = signals.ok().and_then(|mut signals| signals.forever().next()) {
                let _no_more = formats::internal::remove_temporaries();
                let _ = signal_hook::low_level::emulate_default_handler(signal);
            }
        });
        let _ = started.recv();
    }
}
