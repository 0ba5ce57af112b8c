//! The work of the transforms that add to each row what a query gives for it.

use arrow::array::BooleanArray;
use dryhop_database::Chunk;
use dryhop_engine::{Counter, Internal};

use super::*;
use crate::shared::key_table::KeyTable;

/// When rows with equal arguments share an answer.
#[derive(Clone, Copy, PartialEq)]
pub enum Reuse {
    Never,
    WithinBatch,
    /// For the run, until more than so many are kept.
    UpTo(usize),
}

impl Reuse {
    /// By Hop's cache settings, in which a size of 0 is unlimited.
    pub fn of_cache(is_on: bool, size: i32, otherwise: Self) -> Self {
        if is_on { Self::UpTo(if size > 0 { size as usize } else { usize::MAX }) } else { otherwise }
    }
}

/// What becomes of a row for which the query gives nothing.
#[derive(Clone, Copy, PartialEq)]
pub enum Unmatched {
    Dropped,
    Rejected,
    Nulls,
    /// Nulls, and every row gets one more column: whether it matched.
    Flagged,
}

pub struct Query {
    pub context: Context,
    /// Run before the query for each row.
    pub preparation: Option<Sql>,
    pub sql: Sql,
    pub wanted: Wanted,
    pub reuse: Reuse,
    pub unmatched: Unmatched,
    /// Several matches reject the row.
    pub must_be_unique: bool,
    /// A query for all answers at once, each after its arguments, which are of these fields.
    pub preload: Option<(String, Vec<Field>)>,
    memory: Memory,
}

#[derive(Default)]
struct Memory {
    keys: KeyTable,
    /// By the number of a key: a chunk, and its rows.
    answers: Vec<Option<(usize, Range<usize>)>>,
    chunks: Vec<Vec<ArrayRef>>,
}

impl Query {
    pub fn new(context: &Context, sql: Sql, wanted: Wanted) -> Self {
        Self {
            context: context.clone(),
            preparation: None,
            sql,
            wanted,
            reuse: Reuse::Never,
            unmatched: Unmatched::Nulls,
            must_be_unique: false,
            preload: None,
            memory: Memory::default(),
        }
    }

    /// The number of each row's answer.
    fn numbers(&mut self, arguments: &[Values], rows: &Range<usize>) -> Result<Vec<Option<u32>>> {
        let keys: Vec<_> = arguments.iter().map(|values| values.array.slice(rows.start, rows.len())).collect();
        if self.preload.is_some() {
            return self.memory.keys.find(&keys, rows.len());
        }
        if !matches!(self.reuse, Reuse::UpTo(most) if self.memory.answers.len() <= most) {
            self.memory = Memory::default();
        }
        let numbers = match self.reuse {
            Reuse::Never => (0..rows.len() as u32).collect(),
            _ if keys.is_empty() => vec![0; rows.len()],
            _ => self.memory.keys.insert(&keys, rows.len())?,
        };
        let count = numbers.iter().max().map_or(0, |number| *number as usize + 1).max(self.memory.answers.len());
        self.memory.answers.resize(count, None);
        Ok(numbers.into_iter().map(Some).collect())
    }

    /// Gets the answers that are not known, up to one that is refused.
    async fn ask(
        &mut self,
        connection: &mut Connection,
        arguments: &[Values],
        rows: Range<usize>,
        numbers: &[Option<u32>],
    ) -> Result<Option<Error>> {
        let mut seen = hashbrown::HashSet::new();
        let is_new = |(_, number): &(usize, usize)| self.memory.answers[*number].is_none() && seen.insert(*number);
        let asked: Vec<_> =
            rows.zip(numbers).filter_map(|(row, number)| Some((row, (*number)? as usize))).filter(is_new).collect();
        if asked.is_empty() {
            return Ok(None);
        }
        let statements: Vec<_> =
            self.preparation.iter().chain([&self.sql]).map(|sql| sql.statement(arguments)).collect();
        let calls: Vec<_> = asked
            .iter()
            .flat_map(|(row, _)| (0..statements.len()).map(|statement| Call { statement, row: *row }))
            .collect();
        let answers = connection.execute(&statements, &calls, &self.wanted).await?;
        let mut start = 0;
        for ((_, number), counts) in asked.iter().zip(answers.counts.chunks_exact(statements.len())) {
            // A statement that returns no columns counts the rows that it changes.
            let end = answers.rows.rows.min(start + counts[counts.len() - 1] as usize);
            self.memory.answers[*number] = Some((self.memory.chunks.len(), start..end));
            start = end;
        }
        self.keep(answers.rows);
        Ok(answers.refusal)
    }

    fn keep(&mut self, chunk: Chunk) {
        self.context.meter.add(Counter::Input, chunk.rows as u64);
        self.memory.chunks.push(chunk.columns);
    }

    /// Passes on each row with a row of a chunk, or with nulls.
    fn pass(&self, matches: &mut Vec<(usize, Option<(usize, usize)>)>, done: &mut Done) -> Result<()> {
        if matches.is_empty() {
            return Ok(());
        }
        let chunks = &self.memory.chunks;
        let places: Vec<_> = matches.iter().map(|(_, place)| place.unwrap_or((chunks.len(), 0))).collect();
        let column = |(at, field): (usize, &Field)| {
            let null = Values::null(field.kind).array;
            let sources: Vec<_> = chunks.iter().map(|chunk| &chunk[at]).chain([&null]).map(AsRef::as_ref).collect();
            arrow::compute::interleave(&sources, &places).internal()
        };
        let mut columns = self.wanted.fields.iter().enumerate().map(column).collect::<Result<Vec<_>>>()?;
        if self.unmatched == Unmatched::Flagged {
            columns.push(Arc::new(matches.iter().map(|(_, place)| Some(place.is_some())).collect::<BooleanArray>()));
        }
        done.pass(matches.drain(..).map(|(row, _)| row), columns);
        Ok(())
    }
}

impl Work for Query {
    async fn start(&mut self, connection: &mut Connection, has_rows: bool, _: bool) -> Result<()> {
        let Some((sql, keys)) = self.preload.as_ref().filter(|_| has_rows) else { return Ok(()) };
        let wanted = Wanted { fields: [keys.as_slice(), &self.wanted.fields].concat(), limit: None };
        let answers =
            connection.execute(&[Statement::new(sql, Vec::new())], &[Call { statement: 0, row: 0 }], &wanted).await?;
        let mut chunk = answers.refusal.map_or(Ok(answers.rows), Err)?;
        let keys: Vec<_> = chunk.columns.drain(..keys.len()).collect();
        let numbers = self.memory.keys.insert(&keys, chunk.rows)?;
        self.memory.answers.resize(self.memory.keys.count(), None);
        for (row, number) in numbers.into_iter().enumerate() {
            self.memory.answers[number as usize] = Some((0, row..row + 1));
        }
        self.keep(chunk);
        Ok(())
    }

    async fn apply(
        &mut self,
        connection: &mut Connection,
        arguments: &[Values],
        rows: Range<usize>,
        done: &mut Done,
    ) -> Result<usize> {
        let numbers = self.numbers(arguments, &rows)?;
        let refusal = self.ask(connection, arguments, rows.clone(), &numbers).await?;
        let mut matches = Vec::new();
        for (row, number) in rows.clone().zip(numbers) {
            let Some((chunk, found)) =
                number.map_or(Some((0, 0..0)), |number| self.memory.answers[number as usize].clone())
            else {
                self.pass(&mut matches, done)?;
                return Ok(done.reject(row, refusal.as_ref().map_or("", |refusal| &refusal.message)));
            };
            match found.len() {
                0 if self.unmatched == Unmatched::Rejected => {
                    self.pass(&mut matches, done)?;
                    done.reject_with(row, "no row of the table has these keys", "DBL001");
                }
                0 => matches.extend((self.unmatched != Unmatched::Dropped).then_some((row, None))),
                2.. if self.must_be_unique => {
                    self.pass(&mut matches, done)?;
                    done.reject(row, "more than one row of the table has these keys");
                }
                _ => matches.extend(found.map(|at| (row, Some((chunk, at))))),
            }
        }
        self.pass(&mut matches, done).map(|()| rows.end)
    }
}
