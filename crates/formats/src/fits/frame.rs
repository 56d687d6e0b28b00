//! The coordinate frame that a header names.

use super::header::Header;
use crate::base::quote::quoted;
use crate::model::metadata::{Frame, SYSTEM};
use crate::model::reading::Reading;

/// HEALPix's keyword, or else WMAP's and COBE's.
fn keyword(header: &Header) -> Option<&str> {
    let mut stated = ["COORDSYS", "SKYCOORD"].into_iter().filter_map(|key| header.text(key));
    stated.find(|text| !["unknown", "none", "n/a"].contains(&text.to_lowercase().as_str()))
}

/// By its first word, as in `Ecliptic J2000`.
pub(super) fn named(header: &Header) -> Option<Frame> {
    match keyword(header)?.split([' ', ',', '(', '_']).next()?.to_lowercase().as_str() {
        "j2000" | "b1950" | "fk4" => Some(Frame::Equatorial),
        word => word.parse().ok(),
    }
}

/// The system and its equinox, unless the axes are those of J2000. The defaults are the FITS standard's.
fn other_system(header: &Header) -> Option<String> {
    let year = header.text("EQUINOX").or(header.text("EPOCH"));
    let year = year
        .and_then(|text| text.trim_start_matches(['J', 'B']).parse::<f64>().ok())
        .filter(|&year| year > 0.0);
    let old = keyword(header)
        .is_some_and(|text| ["B1950", "FK4"].iter().any(|it| text.to_uppercase().contains(it)));
    let default = match year {
        _ if old => "FK4",
        None => "ICRS",
        Some(..1984.0) => "FK4",
        Some(_) => "FK5",
    };
    match header.text("RADESYS").or(header.text("RADECSYS")).unwrap_or(default).to_uppercase().as_str() {
        "ICRS" => None,
        "FK5" | "J2000" => year.filter(|&year| year != 2000.0).map(|year| format!("FK5 {year}")),
        system @ ("FK4" | "FK4-NO-E") => Some(format!("{system} {}", year.unwrap_or(1950.0))),
        system => Some(system.into()),
    }
}

/// Once the frame is settled: records axes that are not J2000's, and warns of those and of an unknown name.
pub(super) fn check(header: &Header, reading: &mut Reading) {
    let system = match (reading.found.metadata.frame(), keyword(header)) {
        (Some(Frame::Equatorial | Frame::Ecliptic), _) => other_system(header),
        (Some(Frame::Galactic), _) | (None, None) => None,
        (None, Some(name)) => return reading.warn(format!("its frame, {}, is not known", quoted(name))),
    };
    if let Some(system) = system {
        reading.warn(format!(
            "its coordinates are {}, not J2000 or ICRS, and are not converted",
            quoted(&system)
        ));
        reading.found.metadata.set_record(SYSTEM, system);
    }
}
