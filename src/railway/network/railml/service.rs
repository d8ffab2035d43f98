//! Which detectors are in service.

use std::collections::HashSet;
use std::time::SystemTime;

use roxmltree::Node;

use super::{File, Own, children, flag, id, members, offset, tag};

fn is_off(state: &str) -> bool {
    ["disabled", "closed", "dismantled"].iter().any(|off| state.trim().eq_ignore_ascii_case(off))
}

/// The offsets of those detectors that are switched off, or not valid today. If none is valid today, the file describes
/// another time, and its dates are passed over.
pub fn out_of_service<'a, 's: 'a>(file: &'a File<'s>, detectors: impl Iterator<Item = Node<'a, 's>>) -> HashSet<usize> {
    let now = humantime::format_rfc3339_seconds(SystemTime::now()).to_string();
    let today = &now[.."2026-03-01".len()];
    let is_current = |period: Node, [start, end]: [&str; 2]| {
        let day = |key| period.own(key)?.trim().get(..today.len()).map(str::to_owned);
        day(start).is_none_or(|day| *day <= *today) && day(end).is_none_or(|day| *day >= *today)
    };
    let is_valid = |node: &Node<'a, 's>| {
        let mut periods = children(*node, "isValid").peekable();
        periods.peek().is_none() || periods.any(|period| is_current(period, ["from", "to"]))
    };
    let states = members(file.root(), "infrastructureState", &["elementState"]);
    let (off, on): (Vec<Node>, Vec<Node>) =
        states.partition(|state| state.own("value").or_else(|| state.parent()?.own("value")).is_some_and(is_off));
    let [off, on] =
        [off, on].map(|states| HashSet::<&str>::from_iter(states.iter().filter_map(|it| it.own("refersToElement"))));
    let is_disabled = |node: &Node| {
        let says_off = |it: Node| flag(it, "disabled") == Some(true) || it.own("status").is_some_and(is_off);
        let mut states = node
            .descendants()
            .filter(|state| tag(*state) == "state" && is_current(*state, ["startDateTime", "endDateTime"]))
            .peekable();
        says_off(*node)
            || (states.peek().is_some() && states.all(says_off))
            || (off.contains(id(*node)) && !on.contains(id(*node)))
    };
    let detectors = Vec::from_iter(detectors);
    let has_valid = detectors.iter().any(is_valid);
    detectors.into_iter().filter(|node| is_disabled(node) || (has_valid && !is_valid(node))).map(offset).collect()
}
