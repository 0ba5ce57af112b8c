use super::prelude::*;
use super::selection::{Tally, Transfers};

const UNIQUE: &str = "ddMMyyyy_HHmmssSSS";

#[derive(Deserialize)]
pub struct MoveFiles {
    #[serde(rename = "")]
    transfers: Transfers,
    move_empty_folders: bool,
    #[serde(rename = "DoNotKeepFolderStructure")]
    flatten: bool,
    simulate: bool,
    success_condition: String,
    nr_errors_less_than: String,
    add_date: bool,
    add_time: bool,
    #[serde(rename = "SpecifyFormat")]
    specify_format: bool,
    date_time_format: String,
    #[serde(rename = "AddDateBeforeExtension")]
    stamp_before_extension: bool,
    iffileexists: String,
    /// Where a file goes instead if its target exists and `iffileexists` is `move_file`.
    #[serde(rename = "destinationFolder")]
    other_folder: String,
    create_move_to_folder: bool,
    ifmovedfileexists: String,
    add_moved_date: bool,
    add_moved_time: bool,
    #[serde(rename = "SpecifyMoveFormat")]
    specify_moved_format: bool,
    moved_date_time_format: String,
    #[serde(rename = "AddMovedDateBeforeExtension")]
    moved_stamp_before_extension: bool,
}

fn stamp_mask(specified: bool, format: &str, date: bool, time: bool) -> String {
    match specified && !format.is_empty() {
        true => format.to_owned(),
        false => [if date { "_yyyyMMdd" } else { "" }, if time { "_HHmmssSSS" } else { "" }].concat(),
    }
}

/// The location with the present time in its file name.
fn stamped(location: &str, mask: &str, before_extension: bool) -> Result<String> {
    let extension = paths::extension(location);
    let kept = if before_extension && !extension.is_empty() { extension.len() + 1 } else { 0 };
    let (start, end) = location.split_at(location.len() - kept);
    Ok(if mask.is_empty() { location.to_owned() } else { format!("{start}{}{end}", now_as(mask)?) })
}

impl Action for MoveFiles {
    async fn run(&self, step: &Step, result: &mut RunResult) -> Result<bool> {
        if self.iffileexists == "move_file" {
            let folder = step.location(&self.other_folder)?;
            if self.create_move_to_folder {
                step.storage().create_folder(&folder).await?;
            } else if !step.storage().has_folder(&folder).await? {
                return Err(Error::new("there is no such folder").in_file(&folder));
            }
        }
        let mut tally = Tally::new(step, &self.success_condition, &self.nr_errors_less_than)?;
        for entry in self.transfers.entries(step, result)? {
            if tally.is_lost(result.errors) {
                return Ok(false);
            }
            let expanded =
                self.transfers.expand(step, &entry, self.move_empty_folders && !self.simulate, self.flatten).await;
            // Backwards, a folder comes after all that is in it.
            for (source, target) in
                expanded.inspect_err(|error| step.report(error, result)).unwrap_or_default().into_iter().rev()
            {
                if tally.is_lost(result.errors) || step.is_stopped() {
                    return Ok(false);
                }
                let moved = match source.is_folder {
                    true => move_folder(step, &source.location, &target).await,
                    false => self.move_file(step, &source.location, &target, result).await,
                };
                match moved {
                    Ok(moved) => tally.done += u64::from(moved),
                    Err(error) => step.report(&error, result),
                }
            }
        }
        result.lines.written = tally.done;
        Ok(tally.is_met(result.errors))
    }
}

async fn move_folder(step: &Step, source: &str, target: &str) -> Result<bool> {
    step.storage().create_folder(target).await?;
    let is_empty = step.storage().list(source, false).await?.is_empty();
    if is_empty && paths::local_path(source).is_some() {
        step.storage().delete(source).await?;
    }
    Ok(is_empty)
}

impl MoveFiles {
    /// False if the file stays where it is.
    async fn move_file(&self, step: &Step, source: &str, target: &str, result: &mut RunResult) -> Result<bool> {
        let storage = step.storage();
        let mask = stamp_mask(self.specify_format, &self.date_time_format, self.add_date, self.add_time);
        let mut target = stamped(target, &mask, self.stamp_before_extension)?;
        let mut if_exists = self.iffileexists.as_str();
        if if_exists == "move_file" && storage.stat(&target).await?.is_some() {
            let mask = stamp_mask(
                self.specify_moved_format,
                &self.moved_date_time_format,
                self.add_moved_date,
                self.add_moved_time,
            );
            let other = format!("{}/{}", step.location(&self.other_folder)?, paths::file_name(&target));
            (target, if_exists) = (stamped(&other, &mask, self.moved_stamp_before_extension)?, &self.ifmovedfileexists);
        }
        if storage.stat(&target).await?.is_some() {
            match if_exists {
                "overwrite_file" => {}
                "unique_name" if self.iffileexists == "move_file" => {
                    target = stamped(&format!("{target}_"), UNIQUE, false)?
                }
                "unique_name" => target = stamped(&target, UNIQUE, self.moved_stamp_before_extension)?,
                "delete_file" if self.simulate => return Ok(true),
                "delete_file" => return storage.delete(source).await.map(|()| true),
                "fail" => return Err(Error::new("the file exists already").in_file(&target)),
                _ => return Ok(false),
            }
        }
        if !self.simulate {
            storage.rename(source, &target).await?;
        }
        if self.transfers.add_result_filesname {
            step.add_file(&target, result);
        }
        Ok(true)
    }
}
