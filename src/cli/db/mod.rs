//! `kevgraph db`: fills the advisory index, and shows what it holds.

mod routes;

use std::fmt::Write;
use std::path::{Path, PathBuf};

use super::data::DataArgs;
use super::exit::Exit;
use super::output;
use super::progress::Terminal;
use crate::db::{self, Condition, Database, Inspection};
use crate::model::Ecosystem;
use crate::report::escape;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  kevgraph db update --ecosystem npm,PyPI    fill the index ahead of --offline runs
  kevgraph db status                         show what it holds and how old that is
  kevgraph db pack kevgraph.pack             write it as one file, for --feeds elsewhere
  kevgraph db routes                         which KEV entries a scan can find, and how")]
pub(super) struct Args {
    #[command(subcommand)]
    command: Command,
    /// Only these ecosystems [default: all]
    #[arg(long = "ecosystem", global = true, value_name = "NAME", value_delimiter = ',')]
    ecosystems: Vec<Ecosystem>,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Fetch what has changed in OSV, KEV and EPSS
    Update {
        /// Read every feed whole, and accept one that has shrunk
        #[arg(long)]
        force: bool,
    },
    /// Check the index and show its content and age; exit 2 if it cannot support a pass
    Status {
        #[arg(long, value_enum, default_value_t)]
        format: Format,
    },
    /// Update the index, and write it as one compressed file that --feeds can read
    Pack {
        /// The file to write or replace
        file: PathBuf,
    },
    /// List the KEV catalogue by how a scan finds each entry, and the entries too new to be sorted
    Routes {
        /// List every entry, not only the count of each route
        #[arg(long)]
        all: bool,
        #[arg(long, value_enum, default_value_t)]
        format: Format,
    },
    /// Generate the KEV table that is built into the binary
    KevTable {
        /// Write it here instead of to standard output
        #[arg(long, value_name = "FILE")]
        output: Option<PathBuf>,
    },
}

#[derive(Clone, Copy, Default, clap::ValueEnum)]
enum Format {
    #[default]
    Text,
    Json,
}

pub(super) fn run(args: &Args, data: &DataArgs) -> anyhow::Result<Exit> {
    let options = data.options()?;
    let named = &args.ecosystems[..];
    match &args.command {
        Command::Update { force } => {
            show(&db::update(&options, named, *force, &Terminal)?, Format::Text)
        }
        Command::Status { format } => show(&db::inspect(&options, named, &Terminal)?, *format),
        Command::Pack { file } => pack(&options, named, file),
        Command::Routes { all, format } => list_routes(&options, named, *all, *format),
        Command::KevTable { output } => {
            let ecosystems = if named.is_empty() { &Ecosystem::ALL } else { named };
            let table = Database::open(&options, ecosystems, &Terminal)?.kev_table(ecosystems)?;
            match output {
                Some(path) => output::save(path, &table)?,
                None => output::print(&table)?,
            }
            Ok(Exit::Pass)
        }
    }
}

fn pack(options: &db::Options, named: &[Ecosystem], file: &Path) -> anyhow::Result<Exit> {
    let exit = show(&db::pack(options, named, file, &Terminal)?, Format::Text)?;
    let outcome = match exit {
        Exit::Pass => {
            let size = indicatif::DecimalBytes(file.metadata()?.len());
            format!("Wrote {} ({size}).", file.display())
        }
        Exit::Fail | Exit::CannotJudge => "No pack was written.".into(),
    };
    output::print(&format!("\n{}\n", escape::line(&outcome)))?;
    Ok(exit)
}

fn list_routes(
    options: &db::Options,
    named: &[Ecosystem],
    all: bool,
    format: Format,
) -> anyhow::Result<Exit> {
    let db = Database::open(options, named, &Terminal)?;
    let reaches = Vec::from_iter(db::reaches(&db).into_values());
    let sorted_until = db.curated().sorted_until;
    output::print(&match format {
        Format::Text => routes::text(&reaches, sorted_until, all),
        Format::Json => escape::json(&routes::json(&reaches, sorted_until))?,
    })?;
    let status = db.status();
    status.warnings.iter().for_each(|warning| output::warning(warning));
    status.gaps.iter().for_each(|gap| output::error(gap));
    Ok(Exit::pass_unless(&status.gaps))
}

fn show(inspection: &Inspection, format: Format) -> anyhow::Result<Exit> {
    #[derive(serde::Serialize)]
    struct Versioned<'a> {
        schema: u32,
        #[serde(flatten)]
        inspection: &'a Inspection,
    }
    output::print(&match format {
        Format::Text => status_text(inspection)?,
        Format::Json => escape::json(&Versioned { schema: 1, inspection })?,
    })?;
    inspection.warnings.iter().for_each(|warning| output::warning(warning));
    inspection.errors.iter().for_each(|error| output::error(error));
    Ok(Exit::pass_unless(&inspection.errors))
}

fn status_text(inspection: &Inspection) -> Result<String, std::fmt::Error> {
    let mut text = String::new();
    writeln!(text, "Source  {}\nIndex   {}\n", inspection.source, inspection.folder.display())?;
    let width =
        inspection.feeds.iter().map(|row| row.name.len()).fold("OSV crates.io".len(), usize::max);
    for row in &inspection.feeds {
        let condition = match row.condition {
            Condition::Updated => "updated",
            Condition::Current => "current",
            Condition::Due => "due",
            Condition::Stale => "stale",
            Condition::Missing => "missing",
            Condition::Damaged => "damaged",
        };
        write!(text, "{:width$}  {condition}", row.name)?;
        if let Some(stored) = &row.stored {
            let (version, entries, age) = (&stored.version, stored.entries, stored.age);
            let padding = "current".len() - condition.len();
            write!(text, "{:padding$}  {version:10}  {entries:>7} entries  {age} old", "")?;
            if stored.unreadable > 0 {
                write!(text, ", {} not wholly readable", stored.unreadable)?;
            }
        }
        text.push('\n');
    }
    Ok(text)
}
