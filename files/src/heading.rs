//! What a column's title says: a name, however it is spelled, and perhaps a unit.

use airfleet_telemetry::Unit;
use airfleet_telemetry::signals::split_unit;
use unicode_normalization::UnicodeNormalization;

use crate::Error;
use crate::error::quoted;

#[derive(Debug, Clone)]
pub(crate) struct Heading {
    pub index: usize,
    /// As the file has it.
    pub title: String,
    /// In lower snake case. Empty for a column with no title, or one that the mapping leaves out.
    pub name: String,
    /// What stands in brackets after the name, or in a row of units below it.
    pub note: Option<String>,
    /// The name comes from the mapping.
    pub mapped: bool,
}

impl Heading {
    pub fn new(index: usize, title: &str, renames: &[(&str, &str)]) -> Self {
        let (name, note) = name_and_note(title);
        let own = Self { index, title: title.to_owned(), name, note, mapped: false };
        let Some((_, target)) = renames.iter().find(|(title, _)| own.is_titled(title)) else { return own };
        let (name, note) = name_and_note(target);
        let stated = own.note.as_deref().and_then(unit).or_else(|| Some(own.foreign_ending()?.1));
        let note = note.or(if name == "time" { own.note.clone() } else { stated.map(|unit| unit.name.to_owned()) });
        Self { name, note, mapped: true, ..own }
    }

    /// Whether a mapping or a condition means this column.
    pub fn is_titled(&self, title: &str) -> bool {
        let wanted = letters(title);
        self.title == title
            || (!wanted.is_empty()
                && [&self.title, &name_and_note(&self.title).0].iter().any(|it| letters(it) == wanted))
    }

    pub fn is_any(&self, names: &[&str]) -> bool {
        names.iter().any(|name| letters(name) == letters(&self.name))
    }

    /// Whether the column gives a quantity that is kept under `field`, and if so in which unit, unless the field's own.
    pub fn measures(&self, field: &str) -> Option<Result<Option<&'static Unit>, String>> {
        let spelled_out = self.name.split('_').map(|word| if word == "temp" { "temperature" } else { word });
        let (name, stem) = (letters(&spelled_out.collect::<String>()), letters(split_unit(field).0));
        let fitting = |text: &str| unit(text).filter(|unit| field.ends_with(unit.ending));
        let noted = self.note.as_deref().map(|note| (note, fitting(note)));
        // Any other bare word, such as "load" or "fuel level", may well mean something else.
        let is_surely_it = field.ends_with("_bar") || field.ends_with("_c");

        let whole = name == letters(field) || self.name == field;
        match noted {
            Some((_, Some(unit))) if whole || name == stem => Some(Ok(Some(unit))),
            Some((note, None)) if Unit::fitting(field).next().is_some() && (whole || name == stem && is_surely_it) => {
                Some(Err(foreign_unit(note, field)))
            }
            _ if whole => Some(Ok(None)),
            None if name == stem && is_surely_it => Some(Err(no_unit(field))),
            _ => name.strip_prefix(&stem).and_then(fitting).map(|unit| Ok(Some(unit))),
        }
    }

    /// The unit of a column that gives `field` under another name. Hours need not say so.
    pub fn unit_for(&self, field: &str) -> Result<Option<&'static Unit>, String> {
        match self.note.as_deref() {
            _ if Unit::fitting(field).next().is_none() => Ok(None),
            Some(note) => unit(note)
                .filter(|unit| field.ends_with(unit.ending))
                .map(Some)
                .ok_or_else(|| foreign_unit(note, field)),
            None if field.ends_with("_hours") => Ok(None),
            None => Err(no_unit(field)),
        }
    }

    /// A name that ends in a unit which is not metric, and cannot be taken for another word.
    pub fn foreign_ending(&self) -> Option<(&str, &'static Unit)> {
        let (stem, ending) = self.name.rsplit_once('_')?;
        let unmistakable = ["psi", "psig", "kpa", "mpa", "mbar", "degf", "cfm"].contains(&ending);
        Some((stem, unit(ending)?)).filter(|_| unmistakable || (ending == "f" && stem.contains("temp")))
    }

    pub fn error(&self, line: u64, problem: impl std::fmt::Display) -> Error {
        Error::File(format!("line {line}, column {} ({}): {problem}", self.index + 1, quoted(&self.title)))
    }
}

fn units_of(field: &str) -> String {
    Unit::fitting(field).map(|unit| unit.name).collect::<Vec<_>>().join(", ")
}

fn foreign_unit(note: &str, field: &str) -> String {
    format!("{} is not a unit of {field}: use one of {}", quoted(note), units_of(field))
}

fn no_unit(field: &str) -> String {
    format!("its unit is not given: add one of {} to its title, or map it to {field}", units_of(field))
}

pub(crate) fn repeated(first: &Heading, name: &str) -> String {
    format!("{} gives {name} too: leave one out, by mapping it to nothing in columns", quoted(&first.title))
}

pub(crate) fn no_column(title: &str, headings: &[Heading]) -> String {
    let titles: Vec<String> = headings.iter().take(40).map(|heading| quoted(&heading.title)).collect();
    format!("the file has no column {}, only {}", quoted(title), titles.join(", "))
}

/// A unit, as titles spell it.
pub(crate) fn unit(text: &str) -> Option<&'static Unit> {
    let spelled = letters(&text.replace('%', "pct").replace('º', ""));
    let spelled = match spelled.trim_start_matches("deg") {
        "barg" => "bar",
        "psig" => "psi",
        "celsius" => "c",
        "fahrenheit" => "f",
        "hours" | "hrs" | "hr" => "h",
        "amps" => "a",
        "percent" => "pct",
        other => other,
    };
    Unit::all().find(|unit| letters(&unit.name.replace('%', "pct")) == spelled)
}

/// Only the letters and digits, in lower case.
pub(crate) fn letters(text: &str) -> String {
    text.nfkc().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

fn name_and_note(title: &str) -> (String, Option<String>) {
    let title: String = title.replace('º', "°").nfkc().collect();
    let bracketed = title.strip_suffix([')', ']']).and_then(|rest| rest.rsplit_once(['(', '[']));
    let (name, note) = bracketed.map_or((&*title, None), |(name, note)| (name, Some(note.trim().to_owned())));
    let name = name.replace('%', " pct").to_lowercase();
    let words: Vec<&str> = name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    (words.join("_"), note.filter(|note| !note.is_empty()))
}
