//! The folder of a comparison.

use super::{Compared, Comparison};
use crate::report::{Page, comparison as words};
use crate::run::Folder;
use crate::{Result, RunOptions};

impl Comparison {
    /// Takes the folder that `options` name, if any.
    pub fn claim_folder(&mut self, options: &RunOptions) -> Result<Option<Folder>> {
        let files = options.report_title().map(|_| words::file_names()).unwrap_or_default();
        options.claim_folder(files, &self.exact.plan.files, &mut self.warnings)
    }

    /// The report, if `options` ask for one.
    pub fn page(&self, compared: &Compared, options: &RunOptions) -> Option<Page> {
        options.report_title().map(|title| words::page(title, compared, &self.exact.to_toml()))
    }
}

impl Compared {
    /// Writes the summary and any report, and lets go of the folder.
    pub fn save(&mut self, folder: Folder, page: Option<Page>) -> Result {
        page.into_iter().for_each(|page| folder.add_report(page, &mut self.files, &mut self.warnings));
        folder.close(&self.to_json(), true)
    }

    /// The text of `summary.json`.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("every key of a summary is text") + "\n"
    }
}
