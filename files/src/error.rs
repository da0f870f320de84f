//! Why a file cannot be read, and where.

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The text starts with the line and the column, where the fault has them.
    #[error("{0}")]
    File(String),
    #[error("{option}: {problem}")]
    Mapping { option: &'static str, problem: String },
    #[error("the file cannot be read: {0}")]
    Io(#[from] std::io::Error),
}

impl Error {
    pub(crate) fn on_line(line: u64, problem: impl std::fmt::Display) -> Self {
        Self::File(format!("line {line}: {problem}"))
    }

    pub(crate) fn mapping(option: &'static str, problem: impl ToString) -> Self {
        Self::Mapping { option, problem: problem.to_string() }
    }
}

/// A piece of a file, short enough for a message and with nothing in it that a terminal would act on.
pub(crate) fn quoted(text: &str) -> String {
    format!("{:?}", text.chars().take(64).collect::<String>())
}
