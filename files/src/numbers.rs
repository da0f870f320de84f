//! Numbers with either decimal sign, and with or without separators between thousands.

use crate::Decimal;
use crate::error::quoted;
use crate::line::Cell;

impl Decimal {
    /// The sign that a cell proves, by being a number with one and not with the other.
    pub(crate) fn proved_by(cell: &Cell) -> Option<Self> {
        let text = cell.plain();
        match (Self::Point.read(&text), Self::Comma.read(&text)) {
            (Some(_), None) if !cell.is_number => Some(Self::Point),
            (None, Some(_)) => Some(Self::Comma),
            _ => None,
        }
    }

    fn read(self, text: &str) -> Option<f64> {
        let (sign, thousands) = match self {
            Self::Point => ('.', ','),
            Self::Comma => (',', '.'),
        };
        let text = text.trim_end_matches('%').trim_end();
        let (whole, rest) = text.split_at(text.find([sign, 'e', 'E']).unwrap_or(text.len()));
        let groups = || whole.trim_start_matches(['-', '+']).split([thousands, ' ', '\'', '’']);
        let number = if groups().nth(1).is_some() {
            let leads = groups().next().is_some_and(|first| (1..=3).contains(&first.len()) && !first.starts_with('0'));
            if !leads || groups().skip(1).any(|group| group.len() != 3) || rest.contains(thousands) {
                return None;
            }
            (whole.replace([thousands, ' ', '\'', '’'], "") + &rest.replace(sign, ".")).parse()
        } else if self == Self::Comma {
            Some(text).filter(|text| !text.contains('.'))?.replace(',', ".").parse()
        } else {
            text.parse()
        };
        number.ok().filter(|number: &f64| number.is_finite())
    }
}

/// The cell's number, or `None` if it says that there is none. A `%` after it is left to [`in_unit_of`].
pub(crate) fn number(cell: &Cell, decimal: Option<Decimal>) -> Result<Option<f64>, String> {
    if cell.is_missing() {
        return Ok(None);
    }
    let text = cell.plain();
    let decimal = if cell.is_number { Some(Decimal::Point) } else { decimal };
    if let Some(number) = decimal.and_then(|decimal| decimal.read(&text)) {
        return Ok(Some(number));
    }
    let shown = quoted(&cell.text);
    match (Decimal::Point.read(&text), Decimal::Comma.read(&text), decimal) {
        (None, None, _) => Err(format!("{shown} is not a number")),
        (.., Some(decimal)) => {
            Err(format!("{shown} does not have a decimal {decimal}, as the file's other numbers do"))
        }
        (Some(point), Some(comma), None) if point != comma => {
            Err(format!("{shown} could be {point} or {comma}: give decimal as point or comma"))
        }
        (point, comma, None) => Ok(point.or(comma)),
    }
}

/// Allows for a `%` after the number, which only a percentage or a share may have.
pub(crate) fn in_unit_of(field: &str, cell: &Cell, number: f64) -> Result<f64, String> {
    match cell.text.ends_with(['%', '％']) {
        true if field.ends_with("_share") => Ok(number / 100.0),
        true if !field.ends_with("_pct") => {
            Err(format!("{} is a percentage, which {field} is not", quoted(&cell.text)))
        }
        _ => Ok(number),
    }
}
