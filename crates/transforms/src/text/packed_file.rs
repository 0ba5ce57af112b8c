//! An output file that may be compressed. Gzip's pieces are compressed on all cores.

use std::collections::VecDeque;

use bytes::Bytes;
use datafusion::common::runtime::SpawnedTask;
use dryhop_engine::storage::OutputFile;
use dryhop_text::{Compressed, Compressor};

use crate::prelude::*;

pub struct PackedFile {
    context: Context,
    file: OutputFile,
    compressor: Option<Compressor>,
    pieces: VecDeque<SpawnedTask<Result<Vec<u8>>>>,
}

impl PackedFile {
    pub fn new(context: &Context, file: OutputFile, compressor: Option<Compressor>) -> Self {
        Self { context: context.clone(), file, compressor, pieces: VecDeque::new() }
    }

    pub async fn write(&mut self, bytes: Bytes) -> Result<()> {
        match self.compressor.as_mut().map(|compressor| compressor.push(&bytes)).transpose()? {
            Some(compressed) => self.queue(compressed).await,
            None => self.file.write(bytes).await,
        }
    }

    /// Gives up the file's handle until the next write.
    pub async fn rest(&mut self) -> Result<()> {
        self.write_pieces(0).await?;
        self.file.rest().await;
        Ok(())
    }

    pub async fn finish(mut self) -> Result<()> {
        if let Some(compressor) = self.compressor.take() {
            self.queue(compressor.finish()?).await?;
        }
        self.write_pieces(0).await?;
        self.file.finish().await
    }

    async fn queue(&mut self, Compressed { ready, pieces }: Compressed) -> Result<()> {
        if !ready.is_empty() {
            self.write_pieces(0).await?;
            self.file.write(ready.into()).await?;
        }
        for piece in pieces {
            let meter = Arc::clone(&self.context.meter);
            self.pieces.push_back(SpawnedTask::spawn(async move { meter.time(|| piece.compress()) }));
            self.write_pieces(2 * self.context.session().options.threads).await?;
        }
        Ok(())
    }

    async fn write_pieces(&mut self, left: usize) -> Result<()> {
        while self.pieces.len() > left
            && let Some(piece) = self.pieces.pop_front()
        {
            self.file.write(piece.await.map_err(Error::new)??.into()).await?;
        }
        Ok(())
    }
}
