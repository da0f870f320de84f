//! The agent's words for the faults that come up by themselves, so that history reads the same as live samples.

use super::Model;

pub fn text(model: Model, code: &str) -> &'static str {
    let texts: &[(&str, &str)] = match model {
        Model::Dk30 => &[],
        Model::Acc7200 => &[],
        Model::SullairWs => &[],
        Model::Dkm046 => &[],
        Model::Elektronikon(_) => &[],
    };
    texts.iter().find(|(known, _)| *known == code).map_or("", |(_, text)| text)
}
