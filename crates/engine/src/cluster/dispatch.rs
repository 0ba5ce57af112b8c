//! The client's side of a fragment: has its tasks run, wave by wave, and hands their results to the relays in order.

use std::collections::HashMap;
use std::sync::Arc;

use futures::channel::mpsc::{UnboundedReceiver, UnboundedSender, unbounded};
use futures::{StreamExt, TryStreamExt, stream};
use parking_lot::Mutex;

use super::fragment::Wanted;
use super::ledger::{Finished, Ledger};
use super::wire::{COUNTERS, Header, Part, Request, Task, read_frame, to_json};
use super::{Cluster, Fragment, Split, SplitSize, parts};
use crate::spill::{SpillFile, Stored};
use crate::{AnyTransform, Batches, Context, Counter, Error, Internal, Level, Result, Run, batches_from};

/// The most tasks of one request. Its results are fetched when all have ended.
const WAVE: usize = 1024;
/// The scheduler repeats the tasks of a lost executor, but not once the request has ended and is being fetched.
/// So we ask again, until that many requests in a row have brought nothing.
const ATTEMPTS: usize = 3;

/// A transform that reads splits.
pub(crate) type Reader = (Context, Arc<dyn AnyTransform>);

#[derive(Default)]
pub(crate) struct Dispatch {
    /// Taken when the first relay is read.
    waiting: Mutex<Option<Driver>>,
    /// Those made for parts.
    folders: Mutex<Vec<String>>,
}

struct Driver {
    cluster: Arc<Cluster>,
    fragment: Fragment,
    reader: Reader,
    helper_readers: Vec<Reader>,
    channels: HashMap<String, UnboundedSender<Delivery>>,
}

enum Delivery {
    Rows(Stored),
    Part(Part),
    End,
}

/// The client's end of a relay.
pub(super) struct Listener {
    dispatch: Arc<Dispatch>,
    run: Arc<Run>,
    channel: String,
    deliveries: UnboundedReceiver<Delivery>,
}

impl Dispatch {
    pub fn plan(&self, cluster: Arc<Cluster>, fragment: Fragment, reader: Reader, helper_readers: Vec<Reader>) {
        *self.waiting.lock() = Some(Driver { cluster, fragment, reader, helper_readers, channels: HashMap::new() });
    }

    pub(super) fn listen(self: &Arc<Self>, context: &Context, channel: String, folder: Option<String>) -> Listener {
        let (sender, deliveries) = unbounded();
        if let Some(driver) = &mut *self.waiting.lock() {
            driver.channels.insert(channel.clone(), sender);
            driver.fragment.channels.insert(channel.clone(), Wanted { columns: None, folder });
        }
        Listener { dispatch: Arc::clone(self), run: Arc::clone(&context.run), channel, deliveries }
    }

    fn start(self: &Arc<Self>, run: &Arc<Run>) {
        let (Some(driver), dispatch) = (self.waiting.lock().take(), Arc::clone(self)) else { return };
        let context = driver.reader.0.clone();
        run.spawn(async move { driver.drive(&dispatch).await.map_err(|error| context.claim(error)) });
    }

    /// Lets go of the contexts, which refer back to this.
    pub fn release(&self) {
        drop(self.waiting.lock().take());
    }

    pub async fn remove_parts(&self, run: &Run) {
        let folders = std::mem::take(&mut *self.folders.lock());
        for folder in folders {
            if let Err(error) = parts::remove_folder(&run.session.storage, &folder).await {
                run.log.write(Level::Minimal, &run.meter.name, &format!("WARNING: parts may be left over: {error}"));
            }
        }
    }
}

impl Listener {
    /// The given columns of the rows of all tasks. Tasks send no others, unless they have begun already.
    pub fn open(self, columns: Option<Vec<usize>>) -> Batches {
        let Self { dispatch, run, channel, deliveries } = self;
        let still_to_choose =
            match dispatch.waiting.lock().as_mut().and_then(|driver| driver.fragment.channels.get_mut(&channel)) {
                Some(wanted) => std::mem::replace(&mut wanted.columns, columns),
                None => columns,
            };
        let next = |(mut deliveries, run): (UnboundedReceiver<Delivery>, Arc<Run>)| async move {
            let batches = match deliveries.next().await {
                Some(Delivery::Rows(stored)) => stream::iter([stored.batch()]).boxed(),
                Some(Delivery::Part(part)) => parts::read(run.session.storage.clone(), part).await?,
                Some(Delivery::End) => return Ok(None),
                None => {
                    run.stop.cancelled().await;
                    return Err(run.cause_of_stop());
                }
            };
            Ok(Some((batches, (deliveries, run))))
        };
        let batches = batches_from(async move {
            dispatch.start(&run);
            Ok(stream::try_unfold((deliveries, run), next).try_flatten().boxed())
        });
        match still_to_choose {
            Some(columns) => batches.map(move |batch| batch?.project(&columns).internal()).boxed(),
            None => batches,
        }
    }
}

impl Driver {
    async fn drive(mut self, dispatch: &Dispatch) -> Result<()> {
        let mut ledger = Ledger::new(self.prepare(dispatch).await?);
        let (fragment, mut failures) = (to_json(&self.fragment)?, 0);
        while let tasks @ [_, ..] = ledger.to_run(WAVE).as_slice()
            && self.is_wanted()
        {
            let task = |(number, split): &(usize, Split)| to_json(&Task { number: *number, split: split.clone() });
            let request = Request { fragment: fragment.clone(), tasks: tasks.iter().map(task).collect::<Result<_>>()? };
            let cluster = Arc::clone(&self.cluster);
            let (finished, end) =
                tokio::task::spawn_blocking(move || submit(&cluster, &request)).await.map_err(Error::new)?;
            failures = if finished.is_empty() { failures + 1 } else { 0 };
            finished.into_iter().for_each(|finished| ledger.record(finished));
            ledger.take_confirmed(WAVE).into_iter().try_for_each(|(split, finished)| self.deliver(&split, finished))?;
            match end {
                Err(error) if failures == ATTEMPTS => return Err(error),
                Err(error) => self.reader.0.log(Level::Basic, &format!("Asking the cluster again: {error}")),
                Ok(()) => {}
            }
        }
        self.channels.values().for_each(|channel| drop(channel.unbounded_send(Delivery::End)));
        Ok(())
    }

    /// A run wants every row to be checked, whoever reads it.
    fn is_wanted(&self) -> bool {
        let context = &self.reader.0;
        !context.run.sources_stopped()
            && (context.run.has_effects() || self.channels.values().any(|channel| !channel.is_closed()))
    }

    async fn prepare(&mut self, dispatch: &Dispatch) -> Result<Vec<Split>> {
        let (context, reader) = &self.reader;
        let splits = reader.splits(context, self.cluster.split_size).await?;
        context.meter.add(Counter::BytesExpected, splits.iter().map(|split| split.bytes.end - split.bytes.start).sum());
        for (context, reader) in &self.helper_readers {
            let files = reader.splits(context, SplitSize::WHOLE_FILES).await.map_err(|error| context.claim(error))?;
            self.fragment.helper_files.insert(context.name().to_owned(), files);
        }
        self.fragment.channels.retain(|channel, _| !self.channels[channel].is_closed());
        for folder in self.fragment.channels.values().filter_map(|wanted| wanted.folder.as_ref()) {
            dispatch.folders.lock().push(folder.clone());
            parts::open_folder(&context.session().storage, folder).await?;
        }
        let (members, address) = (self.fragment.members.join("', '"), &self.cluster.address);
        context.log(Level::Basic, &format!("Running '{members}' at {address}, in {} splits", splits.len()));
        Ok(splits)
    }

    fn deliver(&self, split: &Split, Finished { report, rows }: Finished) -> Result<()> {
        let context = &self.reader.0;
        let (bytes, file) = (&split.bytes, dryhop_document::paths::display(&split.file.location));
        context.log(Level::Detailed, &format!("The executor {} read bytes {bytes:?} of {file}", report.executor));
        report.log.iter().for_each(|text| context.log(Level::Basic, text));
        report.warnings.into_iter().try_for_each(|warning| context.warn(context.placed_within_parents(warning)))?;
        if let Some(error) = report.errors.into_iter().next() {
            return Err(context.placed_within_parents(error));
        }
        context.meter.add(Counter::BytesRead, bytes.end - bytes.start);
        let meters = context.pipeline_meter.children();
        for (name, counts) in report.counts {
            for meter in meters.iter().filter(|meter| meter.name == name) {
                COUNTERS.into_iter().zip(counts).for_each(|(counter, count)| meter.add(counter, count));
            }
        }
        report.result_files.iter().for_each(|file| context.run.add_result_file(file));
        let rows = rows.into_iter().map(|(channel, stored)| (channel, Delivery::Rows(stored)));
        for (channel, delivery) in
            rows.chain(report.parts.into_iter().map(|part| (part.channel.clone(), Delivery::Part(part))))
        {
            // A listener may have stopped listening.
            drop(self.channels.get(&channel).map(|channel| channel.unbounded_send(delivery)));
        }
        Ok(())
    }
}

/// The tasks whose output came whole, and why the others' did not.
fn submit(cluster: &Cluster, request: &Request) -> (Vec<Finished>, Result<()>) {
    let mut finished = Vec::new();
    let mut read = || {
        let (mut output, mut file, mut rows) = ((cluster.submit)(request)?, SpillFile::default(), Vec::new());
        while let Some((header, payload)) = read_frame(&mut output)? {
            match header {
                Header::Rows { channel } => rows.push((channel, file.append(&payload)?)),
                Header::Report(report) if report.frames == rows.len() => {
                    finished.push(Finished { report, rows: std::mem::take(&mut rows) });
                }
                Header::Report(_) => return Err(Error::new("the output of a task came back incomplete")),
            }
        }
        if finished.len() == request.tasks.len() { Ok(()) } else { Err(Error::new("some tasks gave no result")) }
    };
    let end = read();
    (finished, end)
}
