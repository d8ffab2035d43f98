//! What a table says twice must agree: lengths and chainage, parts and totals, the order of the rows and their chainage.

use std::collections::HashMap;

use super::Entry;
use super::lengths::{Distance, Lengths, Unit, length};
use crate::input::words::grouped;
use crate::input::{Error, Result};

const IGNORE_CHAINAGE: &str =
    "if the lengths and the order of the rows are right, `--column start=` leaves the chainage unread";

fn metres(number: f64) -> String {
    format!("{}{} m", if number <= -0.5 { "-" } else { "" }, grouped(number.abs().round() as u64))
}

/// A total is that of the rows just above it, or just below it.
pub fn check_totals(totals: &[Entry], entries: &[Entry], lengths: &[f64], unit: Option<Unit>) -> Result<()> {
    let mut ends = vec![0.0];
    lengths.iter().for_each(|length| ends.push(ends[ends.len() - 1] + length));
    for total in totals.iter().filter(|total| !total.length.is_empty()) {
        let here = ends[entries.partition_point(|entry| entry.span.range().start < total.span.range().start)];
        let is_border =
            |at: f64| ends.get(ends.partition_point(|end| *end < at - 2.0)).is_some_and(|end| *end <= at + 2.0);
        let readings = Distance::parse(&total.length, unit, &total.span)?.readings();
        if !readings.iter().any(|sum| *sum > 2.0 && (is_border(here - sum) || is_border(here + sum))) {
            let (name, stated, above) = (total.label(), &total.length, metres(here));
            let cause = format!(
                "`{name}` gives {stated}, but no run of the rows beside it adds up to that; those above it make {above}"
            );
            return Err(
                Error::at(&total.span, cause).hint("mend the total; or if the row is a section, rename it".to_owned())
            );
        }
    }
    Ok(())
}

/// Beside the lengths of VSS, a column may give those of their TTDs.
pub fn check_ttd_lengths(entries: &[Entry], lengths: &[u64], unit: Option<Unit>) -> Result<()> {
    let rows = Vec::from_iter(entries.iter().zip(lengths));
    for ttd in rows.chunk_by(|a, b| a.0.ttd == b.0.ttd) {
        let sum = ttd.iter().map(|(_, length)| **length as f64).sum::<f64>();
        for (entry, own) in ttd.iter().filter(|(entry, _)| !entry.ttd_length.is_empty()) {
            let fits = |stated: &f64| (stated - sum).abs() <= ttd.len() as f64 || (stated - **own as f64).abs() <= 1.0;
            if !Distance::parse(&entry.ttd_length, unit, &entry.span)?.readings().iter().any(fits) {
                let (name, stated, sum) = (&entry.ttd, &entry.ttd_length, metres(sum));
                return Err(Error::at(
                    &entry.span,
                    format!("the TTD `{name}` has the length {stated}, but its VSS add up to {sum}"),
                ));
            }
        }
    }
    Ok(())
}

/// A difference that the rounding of the chainage can explain gets only a warning.
pub fn compare_with_chainage(entries: &[Entry], lengths: &[u64], chainage: &Lengths) -> Result<Option<String>> {
    let divides_all = |step: &f64| chainage.rows.iter().flatten().all(|at| at % step == 0.0);
    let (step, mut warning) = ([100.0, 10.0].into_iter().find(divides_all).unwrap_or(1.0), None);
    for ((entry, stated), bounds) in entries.iter().zip(lengths).zip(&chainage.rows) {
        let difference = (*stated as f64 - length(bounds)).abs();
        let cause = || {
            let [stated, start, end, between] = [*stated as f64, bounds[0], bounds[1], length(bounds)].map(metres);
            format!("`{}` has the length {stated}, but its chainage from {start} to {end} gives {between}", entry.name)
        };
        if difference >= step.max(2.0) {
            return Err(Error::at(&entry.span, cause()).hint(IGNORE_CHAINAGE.to_owned()));
        }
        if difference >= 2.0 && warning.is_none() {
            warning = Some(format!("{}: {}; the length is taken", entry.span.place(), cause()));
        }
    }
    Ok(warning)
}

/// Chainage must run one way, and the rows must follow it. A warning names the first row that does not meet the one before.
pub fn check_order(entries: &[Entry], chainage: &Lengths) -> Result<Option<String>> {
    let mut bounds: Vec<[f64; 2]> = chainage.rows.iter().filter_map(|row| row[..].try_into().ok()).collect();
    let rises = |[start, end]: &[f64; 2]| start < end;
    if let Some(index) = bounds.iter().position(|row| rises(row) != rises(&bounds[0])) {
        let cause =
            format!("the chainage of `{}` runs the other way than that of `{}`", entries[index].name, entries[0].name);
        return Err(Error::at(&entries[index].span, cause));
    }
    // Rows may follow the line against the direction of their own start and end.
    let misfit = |end: usize| bounds.windows(2).map(|pair| length(&[pair[0][end], pair[1][1 - end]])).sum::<f64>();
    let moves_back = (bounds[bounds.len() - 1][0] < bounds[0][0]) == rises(&bounds[0]);
    if moves_back && misfit(0) < misfit(1) {
        bounds.iter_mut().for_each(|row| row.reverse());
    }
    let ending_at = HashMap::<i64, usize>::from_iter(bounds.iter().map(|row| row[1].round() as i64).zip(0..));
    let jumps = Vec::from_iter((1..bounds.len()).filter(|at| length(&[bounds[at - 1][1], bounds[*at][0]]) >= 1.0));
    for &at in &jumps {
        let (before, start) = (bounds[at - 1], bounds[at][0]);
        let starts_anew = (start - before[0]) * (before[1] - before[0]) <= 0.0;
        if starts_anew || ending_at.contains_key(&(start.round() as i64)) {
            let (name, other, [start, end]) =
                (&entries[at].name, &entries[at - 1].name, [start, before[1]].map(metres));
            let cause = format!("`{name}` starts at {start}, but `{other}` in the row before ends at {end}");
            let hint = format!("give the rows of one track, in running order; {IGNORE_CHAINAGE}");
            return Err(Error::at(&entries[at].span, cause).hint(hint));
        }
    }
    Ok(jumps.first().map(|&at| {
        let (place, gap) = (entries[at].span.place(), length(&[bounds[at - 1][1], bounds[at][0]]));
        format!(
            "{place}: the chainage jumps by {gap:.0} m between `{}` and `{}`, which are taken as neighbours (jumps in all: {})",
            entries[at - 1].name, entries[at].name, jumps.len()
        )
    }))
}
