//! Takes the blocks of an open file, on another thread only where a read may wait.

use dryhop_engine::storage::Arrivals;
use dryhop_text::{Block, LineSelection, Scanner, Selector, TextSource};

use crate::prelude::*;

pub struct OpenFile {
    pub scanner: Scanner,
    pub first_line: u64,
}

pub struct Cursor {
    pub file: Arc<OpenFile>,
    source: TextSource,
    selector: Selector,
    may_wait: bool,
    /// Of a download whose bytes make the blocks as they are, so that it is known how many a block needs.
    arrivals: Option<Arrivals>,
}

impl Cursor {
    /// `source` is at the first record. The last two are those of its `Reader`.
    pub fn new(
        scanner: Scanner,
        source: TextSource,
        selection: &LineSelection,
        may_wait: bool,
        arrivals: Option<Arrivals>,
    ) -> Self {
        let file = Arc::new(OpenFile { scanner, first_line: source.line_number() });
        let arrivals = arrivals.filter(|_| source.is_verbatim() && selection.takes_all());
        Self { file, source, selector: Selector::new(selection.clone()), may_wait, arrivals }
    }

    pub async fn next_block(mut self, size: usize) -> Result<Option<(Block, Self)>> {
        if let Some(arrivals) = &self.arrivals {
            arrivals.wait_for(size).await;
            if let Some(block) = self.source.block_within(self.file.scanner.dialect(), size)? {
                return Ok(Some((block, self)));
            }
        }
        blocking_if(self.may_wait, move || {
            let block = self.selector.next_block(&mut self.source, self.file.scanner.dialect(), size)?;
            Ok(block.map(|block| (block, self)))
        })
        .await
    }
}

/// A local file is read on the spot, so that its block is still in this core's cache for the scan.
pub async fn blocking_if<T: Send + 'static>(
    may_wait: bool,
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    if may_wait { tokio::task::spawn_blocking(work).await.map_err(Error::new)? } else { work() }
}
