//! Reads a controller's settings and its own records, a request at a time, so that the caller can fit them between
//! polls. It reports only what it has not reported before.

mod dk30;
mod settings;
pub(crate) mod sullair;

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use airfleet_telemetry::{AlarmHistory, Fault, Record, Report, Setting, State, Time};

use crate::driver::Model;
use crate::modbus::Span;
use crate::{Driver, Place, Probe, Reading, Unread};

/// Keeps a report small enough for one page of the spool.
pub const RECORDS_PER_REPORT: usize = 32;

/// What the places of one pass held. One that the controller lacks is left out.
type Answers = BTreeMap<Place, Vec<u16>>;

pub struct Survey {
    /// The most urgent first.
    subjects: Vec<Subject>,
    /// What the last poll showed.
    shown: Option<(Option<State>, Vec<Fault>)>,
    /// The codes that polls have shown since the fault log was last looked at.
    seen_live: BTreeSet<String>,
    settings: Vec<Setting>,
    /// With the time that it was last read.
    alarm_history: Option<(Vec<Fault>, Time)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    AlarmHistory,
    FaultLog,
    Settings,
    Adjustments,
    DataLog,
}

/// Something that is read in one pass over some places.
struct Subject {
    kind: Kind,
    /// Less those that the controller has turned out to lack.
    places: Vec<Place>,
    polls_to_wait: u32,
    failures: u32,
    /// The pass under way.
    left: VecDeque<Place>,
    answers: Answers,
    /// What the first place held in the last whole pass.
    head: Option<Vec<u16>>,
    /// The ids of that pass's records.
    known: BTreeSet<String>,
}

impl Kind {
    /// In polls.
    fn interval(self) -> u32 {
        match self {
            Self::AlarmHistory | Self::FaultLog => 6,
            Self::Settings => 30,
            Self::Adjustments | Self::DataLog => 90,
        }
    }
}

impl Survey {
    pub fn new(driver: &Driver) -> Self {
        let settings = (Kind::Settings, settings::places(driver));
        let subjects = match driver.built_in() {
            Model::Dk30(_) => vec![(Kind::AlarmHistory, vec![dk30::HISTORY]), settings],
            Model::Sullair(_) => vec![
                (Kind::FaultLog, sullair::fault_places()),
                settings,
                (Kind::Adjustments, sullair::adjustment_places()),
                (Kind::DataLog, sullair::data_places()),
            ],
            _ => vec![settings],
        };
        Self {
            subjects: subjects.into_iter().map(|(kind, places)| Subject::new(kind, places)).collect(),
            shown: None,
            seen_live: BTreeSet::new(),
            settings: Vec::new(),
            alarm_history: None,
        }
    }

    /// Counts a poll, which gave `reading` unless it failed.
    pub fn note_poll(&mut self, reading: Option<&Reading>) {
        let shown = reading.map(|reading| (reading.state, reading.faults.clone().unwrap_or_default()));
        self.seen_live.extend(shown.iter().flat_map(|(_, faults)| faults).map(|fault| fault.code.clone()));
        self.subjects.iter_mut().for_each(|subject| subject.polls_to_wait = subject.polls_to_wait.saturating_sub(1));
        if shown.is_none() {
            self.look_again();
        } else if shown != self.shown {
            self.hasten(&[Kind::AlarmHistory, Kind::FaultLog]);
        }
        self.shown = shown;
    }

    /// Starts every pass afresh, because the controller may have been changed.
    pub fn look_again(&mut self) {
        self.subjects.iter_mut().for_each(|subject| subject.left.clear());
        self.hasten(&[Kind::AlarmHistory, Kind::FaultLog, Kind::Settings]);
    }

    /// Whether [`Survey::step`] has something to ask. It never has while the controller does not answer polls.
    pub fn is_due(&self) -> bool {
        self.shown.is_some() && self.subjects.iter().any(Subject::is_due)
    }

    /// Reads one place. `now` is by any clock that never steps, and dates the reports.
    pub fn step(&mut self, driver: &Driver, now: Time, probe: &mut Probe) -> Vec<Report> {
        let Some(subject) = self.subjects.iter_mut().find(|subject| subject.is_due()) else { return Vec::new() };
        let Some(answers) = subject.step(probe) else { return Vec::new() };
        let blank = Report { time: now, ..Report::default() };
        let records = match (subject.kind, driver.built_in()) {
            (Kind::Settings, _) => return self.settings(settings::decode(driver, &answers), blank),
            (Kind::AlarmHistory, Model::Dk30(device)) => return self.history(dk30::history(device, &answers), blank),
            (Kind::FaultLog, Model::Sullair(device)) => {
                sullair::faults(device, &answers, &std::mem::take(&mut self.seen_live))
            }
            (Kind::Adjustments, _) => sullair::adjustments(driver, &answers),
            (Kind::DataLog, Model::Sullair(device)) => sullair::data(device, &answers),
            _ => Vec::new(),
        };
        let (kind, new) = (subject.kind, subject.news(records));
        if kind == Kind::FaultLog && !new.is_empty() {
            self.hasten(&[Kind::DataLog]);
        }
        new.chunks(RECORDS_PER_REPORT).map(|records| Report { records: records.into(), ..blank.clone() }).collect()
    }

    fn settings(&mut self, settings: Vec<Setting>, blank: Report) -> Vec<Report> {
        if settings == self.settings {
            return Vec::new();
        }
        self.settings.clone_from(&settings);
        self.hasten(&[Kind::Adjustments]);
        vec![Report { settings: Some(settings), ..blank }]
    }

    fn history(&mut self, faults: Option<Vec<Fault>>, blank: Report) -> Vec<Report> {
        let Some(faults) = faults else { return Vec::new() };
        let before = self.alarm_history.replace((faults.clone(), blank.time));
        if before.as_ref().is_some_and(|(before, _)| *before == faults) {
            return Vec::new();
        }
        let changed_within_ms = before.map(|(_, read_at)| blank.time - read_at);
        vec![Report { alarm_history: Some(AlarmHistory { faults, changed_within_ms }), ..blank }]
    }

    /// A subject whose reads fail keeps its longer wait.
    fn hasten(&mut self, kinds: &[Kind]) {
        let chosen = self.subjects.iter_mut().filter(|subject| kinds.contains(&subject.kind) && subject.failures < 2);
        chosen.for_each(|subject| subject.polls_to_wait = 0);
    }
}

impl Subject {
    fn new(kind: Kind, places: Vec<Place>) -> Self {
        let (left, answers, known) = Default::default();
        Self { kind, places, polls_to_wait: 0, failures: 0, left, answers, head: None, known }
    }

    fn is_due(&self) -> bool {
        !self.left.is_empty() || self.polls_to_wait == 0 && !self.places.is_empty()
    }

    /// Gives the answers once a pass is whole.
    fn step(&mut self, probe: &mut Probe) -> Option<Answers> {
        if self.left.is_empty() {
            (self.left, self.answers) = (self.places.iter().copied().collect(), Answers::new());
            self.polls_to_wait = self.kind.interval();
        }
        let place = self.left.pop_front()?;
        match probe.read(place) {
            Ok(words) => {
                // The fault log is long, but any new fault shows in its first place, which is read again last.
                let is_head = place == sullair::FAULT_CODES;
                let is_old = is_head && self.head.as_ref() == Some(&words);
                let has_moved = self.answers.insert(place, words.clone()).is_some_and(|first| first != words);
                if is_old || has_moved {
                    (self.failures, self.polls_to_wait) = (0, if has_moved { 0 } else { self.polls_to_wait });
                    self.left.clear();
                    return None;
                }
                self.head = (is_head && self.left.is_empty()).then_some(words).or(self.head.take());
            }
            Err(Unread::Absent) => self.do_without(place),
            Err(Unread::Trouble(_)) => {
                // Each try may cost a timeout, so a controller that ignores these requests is soon left in peace.
                self.polls_to_wait = 2 << (2 * self.failures.min(4));
                self.failures += 1;
                self.left.clear();
                return None;
            }
        }
        self.left.is_empty().then(|| {
            self.failures = 0;
            std::mem::take(&mut self.answers)
        })
    }

    /// Older firmware may lack one setting among many, so those are halved until it stands alone.
    fn do_without(&mut self, place: Place) {
        let stays = |other: &Place| *other != place && place != sullair::FAULT_CODES;
        self.places.retain(stays);
        self.left.retain(stays);
        if let (Kind::Settings, Place::Registers(span @ Span { count: 2.., .. })) = (self.kind, place) {
            let half = span.count / 2;
            let later = Span { address: span.address + half, count: span.count - half, ..span };
            let halves = [Span { count: half, ..span }, later].map(Place::Registers);
            self.places.extend(halves);
            self.left.extend(halves);
        }
    }

    fn news(&mut self, mut records: Vec<Record>) -> Vec<Record> {
        let before = std::mem::take(&mut self.known);
        records.retain(|record| self.known.insert(record.id.clone()) && !before.contains(&record.id));
        records
    }
}
