//! Shares out the memory limit among the operators that hold rows.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, LazyLock};

const PROGRAM_BYTES: usize = 128 << 20;
/// However much the others hold, an operator may have this part of the limit, so that it makes headway.
const LEAST_SHARE: usize = 64;

static DEFAULT_LIMIT: LazyLock<usize> = LazyLock::new(|| {
    let mut system = sysinfo::System::new();
    system.refresh_memory_specifics(sysinfo::MemoryRefreshKind::nothing().with_ram());
    let allowed = [system.total_memory(), system.cgroup_limits().map_or(0, |limits| limits.total_memory)];
    let least = allowed.into_iter().filter(|bytes| *bytes > 0).min().unwrap_or(u64::MAX);
    usize::try_from(least / 4 * 3).unwrap_or(usize::MAX / 4)
});

/// One limit for all runs that share it. The default is three quarters of what the machine or container allows.
#[derive(Default)]
pub struct Memory {
    given_limit: Option<usize>,
    held: AtomicUsize,
}

/// What one operator holds. Dropping it gives the memory back.
pub struct Reservation {
    memory: Arc<Memory>,
    bytes: usize,
}

impl Memory {
    pub fn limited_to(bytes: usize) -> Self {
        Self { given_limit: Some(bytes), held: AtomicUsize::new(0) }
    }

    pub fn limit(&self) -> usize {
        self.given_limit.unwrap_or_else(|| *DEFAULT_LIMIT)
    }

    /// The limit, less what the program itself and the batches under way take.
    pub(super) fn for_rows(&self) -> usize {
        self.limit() - PROGRAM_BYTES.min(self.limit() / 2)
    }

    pub fn limit_was_given(&self) -> bool {
        self.given_limit.is_some()
    }

    pub fn reserve(self: &Arc<Self>) -> Reservation {
        Reservation { memory: Arc::clone(self), bytes: 0 }
    }
}

impl Reservation {
    /// Notes what the operator holds now, and tells whether it may go on like that. It may have half of what the
    /// others leave; the other half is room for tables to grow, for batches under way and for the next operator.
    pub fn fits(&mut self, bytes: usize) -> bool {
        let (limit, others) = (self.memory.for_rows(), self.set(bytes));
        bytes <= (limit.saturating_sub(others) / 2).max(limit / LEAST_SHARE)
    }

    /// Notes what the operator holds now, and gives what the others do.
    pub fn set(&mut self, bytes: usize) -> usize {
        let before = std::mem::replace(&mut self.bytes, bytes);
        self.memory.held.fetch_add(bytes.wrapping_sub(before), Relaxed) - before
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.set(0);
    }
}
