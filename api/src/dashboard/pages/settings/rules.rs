//! Users' own rules.

use airfleet_store::rules::{Rule, RuleKind};
use airfleet_telemetry::{SECOND, signals};

use super::super::prelude::*;
use super::page_under;

const LIST: &str = "/settings/rules";
const SUGGESTED: [&str; 6] = [
    signals::OUTLET_PRESSURE,
    signals::DISCHARGE_TEMPERATURE,
    signals::FUEL_LEVEL,
    signals::AMBIENT_TEMPERATURE,
    "separator_drop_bar",
    "battery_voltage_v",
];

pub(super) fn routes() -> Routes {
    Routes::default().page(LIST, list).form("/settings/rules/_new", add).form("/settings/rules/{rule}/delete", delete)
}

async fn list(session: Session) -> Reply {
    let rules = session.store.rules(&session.actor, &session.url.paging(ROWS)).await?;
    let table = Table::of(["Rule", "When", "Assets", ""], &rules.items, |rule| {
        [
            Cell::link(&rule.name, Url::new("/events").with("code", &rule.key)).note(rule.key.to_string()),
            Cell::new(condition(&session, rule)),
            Cell::new(rule.assets.as_deref().map_or("All".into(), format::listed)),
            Cell::actions([session.offer(Role::Admin, "Delete", format!("{LIST}/{}/delete", rule.key))]),
        ]
    });
    let empty = Prose::new("A rule makes an event when a signal stays past a limit, or a machine stays silent.");
    let page = super::page(&session).action(session.offer(Role::Admin, "Add a rule", format!("{LIST}/_new")));
    session.show(page.add(Panel::new("Rules").add(table.paged(&session.url, rules.next).or(empty))))
}

fn condition(session: &Session, rule: &Rule) -> String {
    let mut text = rule.signal.as_ref().zip(rule.threshold).map_or("No reading".into(), |(signal, threshold)| {
        let measure = Measure::of(signal, session.user.units);
        format!("{} {} {}", measure.label, rule.kind, measure.text(threshold))
    });
    if rule.for_seconds > 0 {
        text += &format!(" for {}", format::duration(i64::from(rule.for_seconds) * SECOND));
    }
    text + if rule.while_running { ", while running" } else { "" }
}

async fn add(session: Session) -> Reply {
    session.actor.require(Role::Admin)?;
    let unit = |signal: &str| Measure::of(signal, session.user.units).unit;
    let in_units = format!(
        "In {} for a pressure and {} for a temperature. Otherwise in the unit that the signal's name ends in.",
        unit(signals::OUTLET_PRESSURE),
        unit(signals::DISCHARGE_TEMPERATURE)
    );
    let fields = [
        Field::text("name", "Name").required(),
        Field::text("key", "Key").required().help("The code of its events."),
        Field::select("kind", "Watch for").required().words(RuleKind::WORDS),
        Field::whole("for_seconds", "Lasting, seconds").help("At least 60 for silence."),
        Field::list("assets", "Only these assets").help("Keys, with commas between. None is every asset."),
        Field::heading("For above and below"),
        Field::text("signal", "Signal").options(SUGGESTED.map(|signal| (signal, ""))),
        Field::number("threshold", "Limit").help(in_units),
        Field::number("hysteresis", "Hysteresis").help("How far back past the limit ends the event, in the same unit."),
        Field::check("while_running", "Only while the machine runs"),
    ];
    Form::new("Add the rule", fields)
        .intro("It applies from now on. To change a rule, delete it and add it again.")
        .run(&session, page_under(LIST, "Add a rule"), async |fields| {
            let mut rule: Rule = from_json(fields.into())?;
            let measure = Measure::of(rule.signal.as_deref().unwrap_or_default(), session.user.units);
            rule.threshold = rule.threshold.map(|typed| measure.metric(typed));
            rule.hysteresis = measure.metric_difference(rule.hysteresis);
            session.store.create_rule(&session.actor, &rule).await?;
            Ok(session.done(LIST, "The rule is added."))
        })
        .await
}

async fn delete(session: Session) -> Reply {
    session.actor.require(Role::Admin)?;
    let key = session.name("rule");
    Form::confirm("Delete the rule", "Its events stay, and those that are active end.")
        .run(&session, page_under(LIST, format!("Delete the rule {key}")), async |_| {
            session.store.delete_rule(&session.actor, key).await?;
            Ok(session.done(LIST, "The rule is deleted."))
        })
        .await
}
