//! The workbook part: its list of sheets.

use super::package::{MAIN, Package, RELATIONSHIPS, content_type};
use super::references::{redirected, renamed};
use super::tag::Tag;
use super::{SHEET_ORDER, SheetOptions};
use crate::{Error, Result};

const ORDER: &str = "fileVersion fileSharing workbookPr workbookProtection bookViews sheets functionGroups externalReferences \
    definedNames calcPr oleSize customWorkbookViews pivotCaches smartTagPr smartTagTypes webPublishing fileRecoveryPr \
    webPublishObjects extLst";

pub struct Book {
    pub package: Package,
    pub part: String,
    root: Tag,
}

impl Book {
    pub fn open(package: Package) -> Result<Self> {
        let part = package.related("", "officeDocument")?.ok_or_else(|| Error::new("this is not an xlsx workbook"))?;
        Ok(Self { root: package.get(&part)?.with("xmlns:r", RELATIONSHIPS), part, package })
    }

    fn sheets(&mut self) -> &mut Vec<Tag> {
        &mut self.root.ensure("sheets", ORDER).children
    }

    fn find(&mut self, name: &str) -> Option<usize> {
        self.sheets()
            .iter()
            .position(|sheet| sheet.get("name").is_some_and(|known| known.to_lowercase() == name.to_lowercase()))
    }

    fn part_at(&mut self, at: usize) -> Result<String> {
        let entry = self.sheets()[at].clone();
        self.package
            .follow(&self.part, &entry)?
            .ok_or_else(|| Error::new("the workbook lists a sheet that it does not hold"))
    }

    pub fn sheet(&mut self, name: &str) -> Result<Option<Tag>> {
        self.find(name).map(|at| self.part_at(at).and_then(|part| self.package.get(&part))).transpose()
    }

    /// The part of the sheet to write, and whether it was there already.
    pub fn prepare_sheet(&mut self, options: &SheetOptions, replace: bool) -> Result<(String, bool)> {
        let found = self.find(&options.name);
        let (at, existed) = match found {
            Some(at) if !replace => (at, true),
            _ => (self.create_sheet(options, found)?, false),
        };
        if options.make_active {
            self.activate(at)?;
        }
        Ok((self.part_at(at)?, existed))
    }

    fn create_sheet(&mut self, options: &SheetOptions, replaced: Option<usize>) -> Result<usize> {
        let part = match &options.template_sheet {
            Some(name) => {
                let at = self
                    .find(name)
                    .ok_or_else(|| Error::new(format!("the workbook has no template sheet '{name}'")))?;
                if options.hide_template {
                    self.sheets()[at].set("state", "hidden");
                }
                let template = self.part_at(at)?;
                let copy = self.package.copy(&template, 0)?;
                self.rename_tables(&copy)?;
                self.redirect_charts(&copy, name, &options.name)?;
                self.select(&copy, false)?;
                copy
            }
            None => {
                let blank = Tag::new("worksheet").with("xmlns", MAIN).to_document();
                self.package.add(
                    "xl/worksheets/sheet",
                    "xml",
                    &content_type("spreadsheetml.worksheet+xml"),
                    blank.into(),
                )?
            }
        };
        let id = self.package.relate(&self.part, [("worksheet", part.as_str())])?.remove(0);
        let number =
            self.sheets().iter().filter_map(|sheet| sheet.number("sheetId")).max().unwrap_or(0).saturating_add(1);
        let entry = Tag::new("sheet").with("name", &options.name).with("sheetId", number).with("r:id", id);
        let at = replaced.unwrap_or(self.sheets().len());
        if replaced.is_some() {
            let old = self.part_at(at)?;
            self.package.remove(&self.part, &old)?;
            self.sheets().remove(at);
        }
        self.sheets().insert(at, entry);

        // A workbook must not open on a hidden sheet.
        let active = self.view().number("activeTab").unwrap_or(0) as usize;
        if self.sheets().get(active).is_some_and(|sheet| sheet.get("state").is_some_and(|state| state != "visible")) {
            self.activate(at)?;
        }
        Ok(at)
    }

    /// Gives the tables of a copied sheet numbers and names of their own, as a workbook demands.
    fn rename_tables(&mut self, sheet: &str) -> Result<()> {
        let package = &mut self.package;
        for part in package.all_related(sheet, "table")? {
            let folder = &part[..part.rfind('/').map_or(0, |at| at + 1)];
            let siblings =
                package.names().into_iter().filter(|name| name.starts_with(folder) && name.ends_with(".xml"));
            let numbers = siblings.filter_map(|name| package.get(&name).ok()?.number("id"));
            let (number, table) = (numbers.max().unwrap_or(0).saturating_add(1), package.get(&part)?);
            let old = table.get("displayName").unwrap_or("Table").to_owned();
            let new = format!("{old}_{number}");
            let table = table.with("id", number).with("name", &new).with("displayName", &new);
            for (part, mut root) in [(part.as_str(), table), (sheet, package.get(sheet)?)] {
                root.edit_formulas(|formula| renamed(formula, &old, &new));
                package.put(part, &root);
            }
        }
        Ok(())
    }

    /// The charts of a copied sheet show the copy's cells.
    fn redirect_charts(&mut self, sheet: &str, template: &str, name: &str) -> Result<()> {
        let Some(drawing) = self.package.related(sheet, "drawing")? else { return Ok(()) };
        for part in self.package.all_related(&drawing, "chart")? {
            let mut chart = self.package.get(&part)?;
            chart.edit_formulas(|formula| redirected(formula, template, name));
            self.package.put(&part, &chart);
        }
        Ok(())
    }

    fn view(&mut self) -> &mut Tag {
        self.root.ensure("bookViews", ORDER).ensure("workbookView", "")
    }

    fn activate(&mut self, at: usize) -> Result<()> {
        let before = self.view().number("activeTab").unwrap_or(0) as usize;
        self.view().set("activeTab", at);
        for sheet in [before, at] {
            if sheet < self.sheets().len() {
                let part = self.part_at(sheet)?;
                self.select(&part, sheet == at)?;
            }
        }
        Ok(())
    }

    fn select(&mut self, part: &str, selected: bool) -> Result<()> {
        let mut sheet = self.package.get(part)?;
        let view = sheet.ensure("sheetViews", SHEET_ORDER).ensure("sheetView", "");
        view.set("workbookViewId", 0);
        view.set("tabSelected", u8::from(selected));
        self.package.put(part, &sheet);
        Ok(())
    }

    /// Stored results may be out of date now, so the application is told to compute them all.
    pub fn finish(mut self) -> Result<Package> {
        self.root.ensure("calcPr", ORDER).set("fullCalcOnLoad", 1);
        self.package.put(&self.part, &self.root);
        if let Some(chain) = self.package.related(&self.part, "calcChain")? {
            self.package.remove(&self.part, &chain)?;
        }
        Ok(self.package)
    }
}
