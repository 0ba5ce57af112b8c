use arrow::array::{
    ArrayRef, BinaryArray, BooleanArray, Float64Array, Int64Array, RecordBatch, StringViewArray,
    TimestampMillisecondArray,
};
use arrow::compute::{cast, concat_batches};
use bytes::Bytes;
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_reader::{ArrowReaderOptions, ParquetRecordBatchReaderBuilder};
use parquet::file::statistics::Statistics;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

fn table(values: &[Option<i64>]) -> RecordBatch {
    let each = || values.iter().copied();
    let text = |value: i64| format!("{value}é").repeat(value.unsigned_abs() as usize % 3);
    let number = |value: i64| if value % 7 == 6 { f64::NAN } else { value as f64 / 4.0 };
    let columns: [ArrayRef; 6] = [
        Arc::new(each().collect::<Int64Array>()),
        Arc::new(each().map(|value| value.map(number)).collect::<Float64Array>()),
        Arc::new(each().map(|value| value.map(text)).collect::<StringViewArray>()),
        Arc::new(each().map(|value| value.map(text)).collect::<BinaryArray>()),
        Arc::new(each().map(|value| Some(value? % 2 == 0)).collect::<BooleanArray>()),
        Arc::new(each().collect::<TimestampMillisecondArray>().with_timezone("UTC")),
    ];
    let named = columns.into_iter().enumerate().map(|(at, column)| (format!("c{at}"), column, true));
    RecordBatch::try_from_iter_with_nullable(named).unwrap()
}

fn written(table: &RecordBatch, options: Options, rows_at_once: usize) -> Bytes {
    let mut file = FileEncoder::new(&table.schema(), options).unwrap();
    let chunk = |(mut encoder, column): (ColumnEncoder, &ArrayRef)| {
        for first in (0..column.len()).step_by(rows_at_once) {
            encoder.write(&column.slice(first, rows_at_once.min(column.len() - first))).unwrap();
        }
        encoder.finish().unwrap()
    };
    let group = file.columns().into_iter().zip(table.columns()).map(chunk).collect();
    [file.append(group).unwrap(), file.finish().unwrap()].concat().into()
}

type Described = (Option<Vec<u8>>, Option<Vec<u8>>, Option<u64>);

/// The columns, and each one's bounds and nulls.
fn read(file: Bytes) -> (Vec<ArrayRef>, Vec<Described>) {
    let options = ArrowReaderOptions::new().with_skip_arrow_metadata(true);
    let reader = ParquetRecordBatchReaderBuilder::try_new_with_options(file, options).unwrap();
    let describe = |found: &Statistics| {
        (found.min_bytes_opt().map(Vec::from), found.max_bytes_opt().map(Vec::from), found.null_count_opt())
    };
    let chunks = reader.metadata().row_group(0).columns().iter();
    let statistics = chunks.map(|chunk| describe(chunk.statistics().unwrap())).collect();
    let schema = Arc::clone(reader.schema());
    let batches: Vec<_> = reader.build().unwrap().map(Result::unwrap).collect();
    (concat_batches(&schema, &batches).unwrap().columns().to_vec(), statistics)
}

#[test]
fn values_that_hardly_repeat_get_no_dictionary() {
    let table = table(&(0..20_000).map(Some).collect::<Vec<_>>());
    let options = Options {
        codec: Codec::Snappy,
        version: WriterVersion::PARQUET_2_0,
        page_bytes: 1 << 20,
        dictionary_bytes: 1 << 20,
    };
    let file = written(&table, options, 16_384);
    let reader = ParquetRecordBatchReaderBuilder::try_new(file.clone()).unwrap();
    assert_eq!(reader.metadata().row_group(0).column(0).dictionary_page_offset(), None);
    assert_eq!(&cast(&read(file).0[2], table.column(2).data_type()).unwrap(), table.column(2));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 120, ..ProptestConfig::default() })]

    #[test]
    fn a_file_reads_as_one_from_the_parquet_crate(
        values in prop::collection::vec((any::<i64>(), 0..100), 1..1200),
        (shift, null_percent) in (prop::sample::select(&[0, 30, 55, 61, 63][..]), prop::sample::select(&[0, 0, 30, 100][..])),
        codec in prop::sample::select(
            &[Codec::Uncompressed, Codec::Snappy, Codec::Gzip, Codec::Brotli, Codec::Lz4, Codec::Lz4Raw, Codec::Zstd][..]
        ),
        version in prop::sample::select(&[WriterVersion::PARQUET_1_0, WriterVersion::PARQUET_2_0][..]),
        (page_bytes, dictionary_bytes, rows_at_once) in (100..9000_usize, 1..9000_usize, 50..1500_usize),
    ) {
        let values: Vec<_> = values.iter().map(|(value, draw)| (*draw >= null_percent).then_some(value >> shift)).collect();
        let table = table(&values);
        let mut theirs = ArrowWriter::try_new(Vec::new(), table.schema(), None).unwrap();
        theirs.write(&table).unwrap();
        let ours = written(&table, Options { codec, version, page_bytes, dictionary_bytes }, rows_at_once);
        prop_assert_eq!(read(ours), read(theirs.into_inner().unwrap().into()));
    }
}
