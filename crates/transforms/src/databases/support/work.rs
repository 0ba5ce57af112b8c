//! Takes rows through the database by batch: keeps their order, commits when it is time, and tells which were refused.

use std::ops::Range;

use arrow::array::{RecordBatch, new_empty_array, new_null_array};
use dryhop_database::{Connection, Values};
use dryhop_engine::{Batches, Internal, Rejection, Rejections, batch};
use futures::{StreamExt, TryStreamExt};

use super::{Arguments, Link, Outlet, in_task};
use crate::prelude::*;
use crate::shared::counts::resolve_count;
use crate::shared::generate::{take, with_fields};

/// A writer joins up to this many batches that are ready, so that a slow database gets fewer and larger loads.
const JOINED_BATCHES: usize = 16;
/// How many rows are tried at once after a refusal. It doubles while none is refused.
const CAUTIOUS_ROWS: usize = 64;

pub trait Work: Send + 'static {
    /// Called once, before the first row or at the end of an input that has none.
    fn start(
        &mut self,
        _: &mut Connection,
        _has_rows: bool,
        _may_commit: bool,
    ) -> impl Future<Output = Result<()>> + Send {
        std::future::ready(Ok(()))
    }

    /// Does at least the first of the rows, and tells `done` of each. Gives the first row that is not done.
    fn apply(
        &mut self,
        connection: &mut Connection,
        arguments: &[Values],
        rows: Range<usize>,
        done: &mut Done,
    ) -> impl Future<Output = Result<usize>> + Send;
}

#[derive(Clone, Copy, PartialEq)]
pub enum Commits {
    /// It only reads.
    Nothing,
    AtEnd,
    /// After each such number of rows. Several commits within a batch are made as one.
    Every(usize),
    /// As `Every`, for a user's SQL, which cannot be undone and done again. With 0 it starts no transaction.
    Scripts(usize),
}

impl Commits {
    /// By a commit size, of which 0 or none means `otherwise`.
    pub fn of_size(context: &Context, size: &str, otherwise: Self) -> Result<Self> {
        let size = resolve_count(context, "the commit size", size)?.filter(|size| *size > 0);
        Ok(size.map_or(otherwise, |size| Self::Every(size as usize)))
    }
}

/// What became of the rows of a batch, in their order.
pub struct Done {
    kinds: Vec<ValueType>,
    code: &'static str,
    /// For each output row, its input row.
    rows: Vec<u32>,
    /// Pieces of each added column.
    added: Vec<Vec<ArrayRef>>,
    /// By output row.
    rejected: Vec<(usize, Rejection)>,
}

impl Done {
    /// A row may be given several times, or never.
    pub fn pass(&mut self, rows: impl IntoIterator<Item = usize>, added: Vec<ArrayRef>) {
        self.rows.extend(rows.into_iter().map(|row| row as u32));
        self.added.iter_mut().zip(added).for_each(|(pieces, piece)| pieces.push(piece));
    }

    pub fn pass_values(&mut self, row: usize, added: &[Value]) {
        let columns = self.kinds.iter().zip(added).map(|(kind, value)| Value::array(*kind, [value])).collect();
        self.pass([row], columns);
    }

    /// Gives the next row.
    pub fn reject(&mut self, row: usize, reason: &str) -> usize {
        self.reject_with(row, reason, self.code)
    }

    pub fn reject_with(&mut self, row: usize, reason: &str, code: &str) -> usize {
        self.rejected.push((self.rows.len(), Rejection::new(reason, "", code)));
        self.pass([row], self.kinds.iter().map(|kind| new_null_array(&kind.data_type(), 1)).collect());
        row + 1
    }

    /// Empties it, into the rows of `input` with the added columns and the rejections.
    fn take(&mut self, input: &[ArrayRef]) -> Result<RecordBatch> {
        let (rows, mut rejections) = (std::mem::take(&mut self.rows), Rejections::default());
        let count = rows.len();
        let is_unchanged = input.iter().all(|column| column.len() == count) && rows.iter().copied().eq(0..count as u32);
        let mut columns = if is_unchanged { input.to_vec() } else { take(input, rows)? };
        for (pieces, kind) in self.added.iter_mut().zip(&self.kinds) {
            pieces.push(new_empty_array(&kind.data_type()));
            columns.push(arrow::compute::concat(&pieces.iter().map(AsRef::as_ref).collect::<Vec<_>>()).internal()?);
            pieces.clear();
        }
        self.rejected.drain(..).for_each(|(row, rejection)| rejections.add(row, rejection));
        columns.push(rejections.into_array(count));
        Ok(batch(columns, count))
    }
}

/// The rows after `work`, which adds the fields `added`. In a run without effects a writer adds nulls and does no more.
pub fn run_work(
    mut rows: Rows,
    arguments: Arguments,
    added: Vec<Field>,
    (commits, code): (Commits, &'static str),
    work: impl Work,
) -> Result<Rows> {
    let (context, link) = (rows.context().clone(), arguments.link);
    if commits != Commits::Nothing {
        if !context.run.has_effects() {
            for field in added {
                let column = rows.constant(field, &Value::Null)?;
                rows.push(column);
            }
            return Ok(rows);
        }
        link.add_writer(commits == Commits::AtEnd);
    }
    let (width, kinds) = (rows.columns.len(), added.iter().map(|field| field.kind).collect());
    let done = Done { kinds, code, rows: Vec::new(), added: vec![Vec::new(); added.len()], rejected: Vec::new() };
    let fields = with_fields(rows.fields(), added);
    let kinds = arguments.columns.iter().map(|column| column.field.kind).collect();
    rows.columns.extend(arguments.columns);
    let (rejects, shares, size) = (context.has_error_hop(), runs_other_files(&context), context.batch_size());
    let runner = Runner { work, link, commits, width, kinds, done, rejects, shares, count: 0, window: usize::MAX };
    let body = move |mut inputs: Vec<Batches>| in_task(size, 1, move |out| runner.run(inputs.remove(0), out));
    let mut rows = Rows::operate_rejecting(&context, "Database", vec![rows], fields, body)?;
    rows.reject_as(rows.columns[..width].to_vec());
    Ok(rows)
}

/// An executed pipeline or workflow has connections of its own, which see only what is committed.
fn runs_other_files(context: &Context) -> bool {
    let mut transforms = context.chain.iter().flat_map(|pipeline| pipeline.root().find_all("transform/type"));
    transforms.any(|kind| matches!(kind.text(), "PipelineExecutor" | "WorkflowExecutor"))
}

struct Runner<W> {
    work: W,
    link: Arc<Link>,
    commits: Commits,
    /// How many columns of the input are its layout. The others are the arguments, of these kinds.
    width: usize,
    kinds: Vec<ValueType>,
    done: Done,
    rejects: bool,
    /// Whether other connections may wait for its rows.
    shares: bool,
    /// The rows of earlier batches.
    count: usize,
    window: usize,
}

impl<W: Work> Runner<W> {
    async fn run(mut self, mut input: Batches, out: Outlet) -> Result<()> {
        let (link, writes) = (Arc::clone(&self.link), self.commits != Commits::Nothing);
        if writes {
            input = joined(input);
        }
        let mut next = input.try_next().await?;
        let mut connection = link.lock().await?;
        self.begin(&mut connection).await?;
        self.work.start(&mut connection, next.is_some(), link.may_commit()).await?;
        drop(connection);
        while let Some(rows) = next {
            let (layout, arguments) = rows.columns().split_at(self.width);
            let arguments: Vec<_> = self
                .kinds
                .iter()
                .zip(arguments)
                .map(|(kind, array)| Values { kind: *kind, array: Arc::clone(array) })
                .collect();
            self.do_batch(&mut *link.lock().await?, &arguments, rows.num_rows()).await?;
            self.count += rows.num_rows();
            out.send(self.done.take(layout)?).await;
            next = input.try_next().await?;
        }
        if writes && self.shares { link.lock().await?.commit().await } else { Ok(()) }
    }

    async fn begin(&mut self, connection: &mut Connection) -> Result<()> {
        match self.commits {
            Commits::Nothing | Commits::Scripts(0) => Ok(()),
            _ => connection.begin().await,
        }
    }

    async fn do_batch(&mut self, connection: &mut Connection, arguments: &[Values], rows: usize) -> Result<()> {
        let (count, may_commit) = (self.count, self.link.may_commit());
        let last_commit = |size: usize, rows: usize| ((count + rows) / size * size).saturating_sub(count);
        let mut start = 0;
        while start < rows {
            let commit_at = match self.commits {
                Commits::Every(_) if may_commit && self.shares => Some(rows),
                Commits::Every(size) if may_commit => Some(last_commit(size, rows)).filter(|at| *at > start),
                Commits::Scripts(size @ 1..) if may_commit => {
                    Some(start + size - (count + start) % size).filter(|at| *at <= rows)
                }
                _ => None,
            };
            let end = commit_at.unwrap_or(rows);
            self.begin(connection).await?;
            let may_redo = commit_at.is_some() && !self.rejects && matches!(self.commits, Commits::Every(_));
            if may_redo {
                connection.mark("batch").await?;
            }
            if let Some((row, failure)) = self.do_rows(connection, arguments, start..end).await? {
                if let Commits::Every(size) = self.commits
                    && may_redo
                    && last_commit(size, row) > start
                {
                    connection.undo("batch").await?;
                    self.done.rejected.clear();
                    if self.do_rows(connection, arguments, start..last_commit(size, row)).await?.is_none() {
                        connection.commit().await?;
                    }
                }
                return Err(Error::new(failure).with_note(format!("it is row {} of the input", count + row + 1)));
            }
            if commit_at.is_some() {
                connection.commit().await?;
            }
            start = end;
        }
        Ok(())
    }

    /// Without an error hop it stops at a rejected row, and gives that and the reason.
    async fn do_rows(
        &mut self,
        connection: &mut Connection,
        arguments: &[Values],
        mut rows: Range<usize>,
    ) -> Result<Option<(usize, String)>> {
        while !rows.is_empty() {
            let part = rows.start..rows.end.min(rows.start.saturating_add(self.window));
            let next = self.work.apply(connection, arguments, part.clone(), &mut self.done).await?;
            if let Some((at, rejection)) = self.done.rejected.first().filter(|_| !self.rejects) {
                return Ok(Some((self.done.rows[*at] as usize, rejection.description.clone())));
            }
            self.window = if next < part.end { CAUTIOUS_ROWS } else { self.window.saturating_mul(2) };
            rows.start = next;
        }
        Ok(None)
    }
}

/// Reads ahead while the database works, and gives all that is ready as one batch.
fn joined(mut input: Batches) -> Batches {
    let ahead = in_task(usize::MAX, JOINED_BATCHES, |out| async move {
        while let Some(rows) = input.try_next().await? {
            out.send(rows).await;
        }
        Ok(())
    });
    let join = |ready: Vec<Result<RecordBatch>>| {
        let (batches, failure): (Vec<_>, Vec<_>) = ready.into_iter().partition(Result::is_ok);
        let batches: Vec<_> = batches.into_iter().flatten().collect();
        let whole =
            batches.first().map(|first| arrow::compute::concat_batches(first.schema_ref(), &batches).internal());
        futures::stream::iter(whole.into_iter().chain(failure))
    };
    ahead.ready_chunks(JOINED_BATCHES).flat_map(join).boxed()
}
