//! JSON Input's fast path, for documents that are one object each and paths that only name members. It works on all
//! cores, and leaves every batch with anything unusual or wrong in it to the general reader.

use std::collections::VecDeque;
use std::io::{BufRead, BufReader, Cursor, Read};

use arrow::array::{Float64Array, Int64Array, StringViewBuilder};
use datafusion::common::runtime::SpawnedTask;
use dryhop_formats::json::{Json, JsonPath, Members, Style};

use super::blocking::wait;
use super::collector::Target;
use super::documents::DocumentRows;
use crate::prelude::*;

const BLOCK_BYTES: u64 = 1 << 20;

pub struct Records {
    members: Members,
    targets: Vec<Target>,
    takes_nulls: bool,
    style: Style,
}

/// The cells of a column as text.
struct Cells {
    texts: StringViewBuilder,
    /// A JSON number owes nothing to the field's mask, so a numeric field cannot take both.
    has_numbers: bool,
    has_others: bool,
}

impl Records {
    pub fn new<'p>(
        paths: impl IntoIterator<Item = &'p JsonPath>,
        targets: &[Target],
        takes_nulls: bool,
        style: Style,
    ) -> Option<Self> {
        let members = Members::of(paths).filter(|_| targets.iter().all(|target| !target.repeats))?;
        Some(Self { members, targets: targets.to_vec(), takes_nulls, style })
    }

    /// A column for each target, with a row for each document.
    pub fn read<'a>(&self, documents: impl Iterator<Item = Option<&'a str>>) -> Option<Vec<ArrayRef>> {
        let new = |_| Cells { texts: StringViewBuilder::new(), has_numbers: false, has_others: false };
        let mut columns: Vec<_> = self.targets.iter().map(new).collect();
        let mut values = vec![Json::Null; columns.len()];
        for document in documents {
            self.members.pick(document?, &mut values)?;
            for ((value, cells), target) in values.iter().zip(&mut columns).zip(&self.targets) {
                match value {
                    Json::Null => self.takes_nulls.then(|| cells.texts.append_null())?,
                    Json::Number(digits) if target.field.kind.is_numeric() => {
                        cells.has_numbers = true;
                        cells.texts.append_value(digits);
                    }
                    other => {
                        cells.has_others = true;
                        cells.texts.append_value(target.trim.apply(&text_of(other, self.style)));
                    }
                }
            }
        }
        // The general reader warns of a file in which nothing is found.
        columns.iter().find(|cells| cells.has_numbers || cells.has_others)?;
        columns.into_iter().zip(&self.targets).map(|(cells, target)| cells.finish(target)).collect()
    }

    /// Takes lines for as long as each is a record. Gives the rest of the file, and how many lines came before it.
    pub fn read_lines(
        self: &Arc<Self>,
        context: &Context,
        file: Box<dyn Read + Send>,
        rows: &mut DocumentRows,
    ) -> Result<(Box<dyn Read + Send>, u64)> {
        let (mut file, mut ahead, mut lines) = (BufReader::new(file), VecDeque::new(), 0);
        while !rows.cells.is_full() {
            while ahead.len() < 2 * context.session().options.threads && !file.fill_buf()?.is_empty() {
                let mut block = Vec::new();
                file.by_ref().take(BLOCK_BYTES).read_to_end(&mut block)?;
                let is_whole = file.by_ref().take(BLOCK_BYTES).read_until(b'\n', &mut block)? < BLOCK_BYTES as usize;
                let block = bytes::Bytes::from(block);
                let (records, text, meter) = (Arc::clone(self), block.clone(), Arc::clone(&context.meter));
                let read = move || {
                    let text = simdutf8::basic::from_utf8(&text).ok().filter(|_| is_whole)?;
                    records.read(text.lines().filter(|line| !line.trim_ascii().is_empty()).map(Some))
                };
                ahead.push_back((block, SpawnedTask::spawn(async move { meter.time(read) })));
            }
            let Some((block, task)) = ahead.front_mut() else { break };
            let Some(columns) = wait(context, async { task.await.map_err(Error::new) })? else { break };
            lines += memchr::memchr_iter(b'\n', block).count() as u64;
            rows.append(columns)?;
            ahead.pop_front();
        }
        let unread: Vec<_> = ahead.into_iter().map(|(block, _)| block).collect();
        Ok((Box::new(Cursor::new(unread.concat()).chain(file)), lines))
    }
}

impl Cells {
    fn finish(mut self, target: &Target) -> Option<ArrayRef> {
        fn parsed<T: std::str::FromStr>(digits: Option<&str>) -> Option<Option<T>> {
            digits.map(str::parse).transpose().ok()
        }
        let (texts, mut faults) = (self.texts.finish(), Faults::default());
        match (self.has_numbers, self.has_others, target.field.kind) {
            (false, ..) => {
                let converted = target.convert(ValueType::String, &(Arc::new(texts) as ArrayRef), &mut faults);
                converted.ok().filter(|_| faults.is_empty())
            }
            (_, false, ValueType::Integer) => {
                Some(Arc::new(Int64Array::from(texts.iter().map(parsed).collect::<Option<Vec<_>>>()?)))
            }
            (_, false, ValueType::Number) => {
                Some(Arc::new(Float64Array::from(texts.iter().map(parsed).collect::<Option<Vec<_>>>()?)))
            }
            _ => None,
        }
    }
}

/// A value that is not null, as Hop gives it to a String field.
#[inline]
pub fn text_of<'a>(value: &'a Json, style: Style) -> std::borrow::Cow<'a, str> {
    match value {
        Json::String(text) => text.as_ref().into(),
        _ => value.clone().with_java_numbers().to_text(style).into(),
    }
}
