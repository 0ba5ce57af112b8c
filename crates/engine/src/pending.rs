use std::any::Any;
use std::sync::Arc;

use futures::future::BoxFuture;
use parking_lot::Mutex;

use crate::Result;

/// Effects other than files that wait for the end of a run: its database transactions.
pub trait Pending: Any + Send + Sync {
    /// Called when the run has succeeded, before its files are published. If it fails, they are not.
    fn commit(&self) -> BoxFuture<'_, Result<()>>;

    /// Called last, however the run ends. What is not committed is given up.
    fn release(&self);
}

/// One of each type.
#[derive(Default)]
pub(crate) struct PendingSet(Mutex<Vec<Arc<dyn Pending>>>);

impl PendingSet {
    pub fn get<T: Pending + Default>(&self) -> Arc<T> {
        let mut all = self.0.lock();
        let known = all.iter().find_map(|pending| (Arc::clone(pending) as Arc<dyn Any + Send + Sync>).downcast().ok());
        known.unwrap_or_else(|| {
            let new = Arc::<T>::default();
            all.push(Arc::clone(&new) as _);
            new
        })
    }

    pub async fn commit(&self) -> Result<()> {
        let all = self.0.lock().clone();
        for pending in all {
            pending.commit().await?;
        }
        Ok(())
    }

    pub fn release(&self) {
        self.0.lock().drain(..).for_each(|pending| pending.release());
    }
}
