use dryhop_document::paths;
use dryhop_engine::{Batches, Rejection, Rejections, batch};

use super::blocking::{each_batch, produce, wait};
use crate::prelude::*;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<ProcessFiles>(
    &["ProcessFiles"],
    "Process Files",
    "Copies, moves or deletes the file that a field names, and passes the row on.

A target that exists is left alone unless it may be overwritten. It acts at once, and a failure later in the run does
not undo that. It does not see the files that its own pipeline is writing.",
);

#[derive(Clone, Deserialize)]
struct ProcessFiles {
    operation_type: String,
    sourcefilenamefield: String,
    targetfilenamefield: String,
    overwritetargetfile: bool,
    createparentfolder: bool,
    addresultfilenames: bool,
    simulate: bool,
}

impl Transform for ProcessFiles {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = step.input()?;
        let target =
            if self.operation_type == "delete" { &self.sourcefilenamefield } else { &self.targetfilenamefield };
        let (source, target) = (rows.column(&self.sourcefilenamefield)?, rows.column(target)?);
        if !step.run.has_effects() {
            return Ok(rows.into());
        }
        let (fields, names) = (rows.fields(), [rows.text(&source)?, rows.text(&target)?]);
        rows.columns.extend(names);
        let (settings, context, width) = (self.clone(), step.context.clone(), fields.len());
        let body = move |mut inputs: Vec<Batches>| {
            produce(move |emitter| {
                for input in each_batch(&context, inputs.remove(0)) {
                    let (input, mut rejections) = (input?, Rejections::default());
                    let names =
                        arrays::strings(input.column(width)).iter().zip(arrays::strings(input.column(width + 1)));
                    for (row, (source, target)) in names.enumerate() {
                        match wait(
                            &context,
                            settings.process(&context, source.unwrap_or_default(), target.unwrap_or_default()),
                        ) {
                            Err(error) if context.has_error_hop() => {
                                rejections.add(row, Rejection::new(error.to_string(), "", "ProcessFiles001"))
                            }
                            done => done?,
                        }
                    }
                    emitter.emit(batch(
                        [&input.columns()[..width], &[rejections.into_array(input.num_rows())]].concat(),
                        input.num_rows(),
                    ))?;
                }
                Ok(())
            })
        };
        let mut rows = Rows::operate_rejecting(step, "process files", vec![rows], fields, body)?;
        rows.reject_as(rows.columns.clone());
        Ok(rows.into())
    }
}

impl ProcessFiles {
    async fn process(&self, context: &Context, source: &str, target: &str) -> Result<()> {
        let storage = context.storage();
        if source.is_empty() || target.is_empty() {
            return Err(Error::new("a file name is empty"));
        }
        storage.require(source).await?;
        if self.operation_type == "delete" {
            return if self.simulate { Ok(()) } else { storage.delete(source).await };
        }
        let (existing, folder) = (storage.stat(target).await?, paths::parent(target));
        if existing.as_ref().is_some_and(|found| found.is_folder) {
            return Err(Error::new("this is a folder, not a file").in_file(target));
        } else if !self.createparentfolder && !storage.has_folder(&folder).await? {
            return Err(Error::new("there is no such folder").in_file(&folder));
        } else if self.simulate {
            return Ok(());
        } else if self.addresultfilenames {
            context.run.add_result_file(target);
        }
        match self.operation_type.as_str() {
            _ if existing.is_some() && !self.overwritetargetfile => Ok(()),
            "move" => storage.rename(source, target).await,
            _ => storage.copy(source, target).await,
        }
    }
}
